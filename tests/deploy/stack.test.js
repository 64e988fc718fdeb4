// The Compose stack without its containers: Apache Kafka, the stack's own commands, and Prometheus, on loopback.

import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { after, before, test } from "node:test";
import { parse } from "yaml";

import { CAHN, ROOT, freePorts, isListening, read, run, scratchPath, start, until, write } from "../web/programs.js";
import { DASHBOARDS, panelsOf } from "./dashboards.js";

const [kafkaPort, controllerPort, cahnPort, prometheusPort] = await freePorts(4);
const servers = [];

async function ask(path, parameters) {
  const address = `http://127.0.0.1:${prometheusPort}/api/v1/${path}?${new URLSearchParams(parameters)}`;
  const answer = await (await fetch(address)).json();
  assert.equal(answer.status, "success", `${JSON.stringify(parameters)}: ${answer.error}`);
  return answer.data;
}

async function hasData(query) {
  const { result } = await ask("query", { query });
  return result.some((series) => Number.isFinite(Number(series.value[1])));
}

const { services } = parse(read("deploy/compose.yaml"));
const configuration = write("cahn.toml", `${read("deploy/cahn.toml")}\n${read("tests/deploy/more-assets.toml")}`);
const command = (name) => services[name].command.map((word) => word.replace("/etc/cahn/cahn.toml", configuration));
const env = {
  PATH: `${dirname(CAHN)}:${process.env.PATH}`,
  CAHN_KAFKA__BROKERS: `127.0.0.1:${kafkaPort}`,
  CAHN_HTTP__LISTEN: `127.0.0.1:${cahnPort}`,
  CAHN_ASSETS__QUICK__PERIOD: "5s",
  CAHN_ASSETS__QUICK__GATE: "3s",
};

function feedOneRound() {
  assert.match(run("sh", ["-c", command("feeder")[0].replace(/sleep \d+/, "break")], { env }), /published [1-9]/);
}

async function startCahn() {
  run(CAHN, command("topics"), { env });
  feedOneRound();
  servers.push(start(CAHN, command("cahn"), env));
  await servers.at(-1).logged(/\bready$/m);
}

async function startPrometheus() {
  const config = read("deploy/prometheus/prometheus.yml").replace("cahn:9464", `127.0.0.1:${cahnPort}`);
  copyFileSync(join(ROOT, "deploy/prometheus/alerts.yml"), scratchPath("alerts.yml"));
  const flags = [
    `--config.file=${write("prometheus.yml", config.replace(/_interval: \w+/g, "_interval: 1s"))}`,
    `--storage.tsdb.path=${scratchPath("prometheus")}`,
    `--web.listen-address=127.0.0.1:${prometheusPort}`,
  ];
  servers.push(start("prometheus", flags));
  await servers.at(-1).logged(/ready to receive/);
}

before(async () => {
  servers.push(start("scripts/kafka", ["serve", scratchPath("kafka"), kafkaPort, controllerPort]));
  await until("Kafka listens", () => isListening(kafkaPort));
  await startCahn();
  await startPrometheus();
  await until("Prometheus has seen decisions", () => hasData("increase(cahn_gate_to_commit_seconds_count[1m]) > 0"));
  await until("Prometheus has seen orders", () => hasData("increase(cahn_order_to_commit_seconds_count[1m]) > 0"));
});

after(() => Promise.all(servers.map((server) => server.stop())));

/** Fills in a dashboard's variables as Grafana would. */
function interpolate(text, values) {
  return text.replace(/\$(\w+)/g, (_, name) => values[name] ?? assert.fail(`${text} uses the unknown $${name}`));
}

async function variableValues(dashboard) {
  const values = { __rate_interval: "1m", __range: "3h" };
  for (const { name, query, allValue } of dashboard.templating.list.filter((it) => it.type === "query")) {
    const [, series, label] = /^label_values\((.+), (\w+)\)$/.exec(interpolate(query, values));
    const choices = await ask(`label/${label}/values`, { "match[]": series });
    assert.notDeepEqual(choices, [], `the variable ${name} has no choice`);
    // Another asset's periods are too long to wait for.
    values[name] = allValue ?? choices.find((choice) => choice === "quick") ?? choices[0];
  }
  return values;
}

test("promtool accepts the daemon's metrics", async () => {
  const input = await (await fetch(`http://127.0.0.1:${cahnPort}/metrics`)).text();
  assert.match(input, /^cahn_decision_price/m);
  run("promtool", ["check", "metrics"], { input });
});

for (const dashboard of DASHBOARDS) {
  test(`every query of every panel of "${dashboard.title}" returns data`, async (context) => {
    const values = await variableValues(dashboard);
    const queries = panelsOf(dashboard).flatMap((panel) => panel.targets.map((it) => interpolate(it.expr, values)));
    for (const query of queries) assert.ok(await hasData(query), query);
    context.diagnostic(`${queries.length} queries`);
  });
}

test("the alerts read only series that the daemon serves", async () => {
  const [{ rules }] = (await ask("rules")).groups;
  for (const { name, query, health } of rules) {
    assert.equal(health, "ok", name);
    for (const [series] of query.matchAll(/\b(cahn_\w+|up\b)(\{.*?\})?/g)) assert.ok(await hasData(series), series);
  }
});

test("a healthy daemon raises no alert about its gates, stock, market or owner", async () => {
  const { alerts } = await ask("alerts");
  const names = alerts.map((alert) => alert.labels.alertname);
  // On a busy machine it may miss a period.
  assert.deepEqual(
    names.filter((name) => /NoDecision|Stock|Market|Asset|Absent|Rejected/.test(name)),
    [],
  );
});

test("the feeder's next round is taken in whole", async () => {
  const began = Date.now() / 1000;
  feedOneRound();
  const hasArrived = `max(cahn_market_last_update_timestamp_seconds) > ${began}`;
  const hasSettled = "max(max_over_time(cahn_consumer_lag_messages[3s])) == 0";
  await until("the prices are read", () =>
    hasData(`${hasArrived} and ${hasSettled} and vector(time()) > ${began + 4}`),
  );
  assert.ok(await hasData("sum(cahn_rejected_messages_total) == 0"));
});
