// What no single validator sees: that the files in deploy/ agree with each other, the docs and the program.

import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { resolve } from "node:path";
import { test } from "node:test";
import { parse } from "yaml";

import { CAHN, ROOT, read, run, write } from "../web/programs.js";
import { DASHBOARDS, panelsOf } from "./dashboards.js";

const alerts = parse(read("deploy/prometheus/alerts.yml")).groups.flatMap((group) => group.rules);

test("each alert is tested both firing and quiet", () => {
  const cases = parse(read("tests/deploy/alerts.test.yml")).tests.flatMap((group) => group.alert_rule_test);
  for (const { alert } of alerts) {
    const outcomes = cases.filter((it) => it.alertname === alert).map((it) => it.exp_alerts.length > 0);
    assert.deepEqual(new Set(outcomes), new Set([true, false]), alert);
  }
});

test("the runbook has an entry for each alert, and no other", () => {
  const entries = [...read("docs/runbook.md").matchAll(/^## (Cahn\w+)$/gm)].map(([, name]) => name);
  assert.deepEqual(
    entries,
    alerts.map((rule) => rule.alert),
  );
  for (const { alert, annotations } of alerts)
    assert.equal(annotations.runbook, `docs/runbook.md#${alert.toLowerCase()}`);
});

test("the totals count what a new instance did before its first scrape, and nothing from before their range", () => {
  const totals = {
    "Missed periods": 'cahn_decisions_total{status="missed",',
    "Degraded or held": 'cahn_decisions_total{status="held",',
    "Rejected messages": "cahn_rejected_messages_total{",
  };
  const tests = Object.entries(totals).map(([title, series]) => {
    const { targets } = DASHBOARDS.flatMap(panelsOf).find((panel) => panel.title === title);
    const expr = targets[0].expr.replaceAll("$job", "cahn").replaceAll("$asset", "a").replaceAll("$__range", "30m");
    const input = (instance, values) => ({ series: `${series}job="cahn",asset="a",instance="${instance}"}`, values });
    return {
      interval: "1m",
      input_series: [input("old", "7x40 8x20"), input("new", "_x50 4x10")],
      promql_expr_test: [{ expr, eval_time: "60m", exp_samples: [{ labels: "{}", value: 5 }] }],
    };
  });
  run("promtool", ["test", "rules", write("totals.test.json", JSON.stringify({ tests }))]);
});

test("Compose mounts only files that exist, and publishes only on loopback", () => {
  const services = Object.values(parse(read("deploy/compose.yaml"), { merge: true }).services);
  const mounted = services.flatMap((service) => service.volumes).filter((volume) => volume.startsWith("."));
  for (const volume of mounted) assert.ok(existsSync(resolve(ROOT, "deploy", volume.split(":")[0])), volume);
  for (const port of services.flatMap((service) => service.ports ?? [])) assert.match(port, /^127\.0\.0\.1:/);
});

test("the image's build is given every file that Cargo reads", () => {
  const allowed = [...read(".dockerignore").matchAll(/^!(.+)$/gm)].map(([, path]) => resolve(ROOT, path));
  const [{ targets }] = JSON.parse(run("cargo", ["metadata", "--no-deps", "--format-version", "1"])).packages;
  // Cargo insists on the targets that its manifest names, even those that it does not build.
  const named = targets.filter(({ name }) => read("Cargo.toml").includes(`]]\nname = "${name}"`));
  const sources = readdirSync(resolve(ROOT, "src"), { recursive: true }).filter((path) => path.endsWith(".rs"));
  const embeddedIn = (path) =>
    [...read(`src/${path}`).matchAll(/include_(?:str|bytes)!\("(.+?)"/g)].map(([, it]) =>
      resolve(ROOT, "src", path, "..", it),
    );
  const embedded = sources.filter((path) => !path.includes("tests")).flatMap(embeddedIn);
  assert.notDeepEqual(embedded, []);
  for (const file of [...named.map((target) => target.src_path), ...embedded]) {
    assert.ok(
      allowed.some((folder) => `${file}/`.startsWith(`${folder}/`)),
      `.dockerignore leaves out ${file}`,
    );
  }
});

test("the Kubernetes configuration is valid", () => {
  const config = parse(read("deploy/kubernetes/config.yaml")).data["cahn.toml"];
  const env = { CAHN_HTTP__TOKEN_FILE: write("token", "for the test") };
  assert.match(run(CAHN, ["check", "--config", write("cahn.toml", config)], { env }), /battery/);
});
