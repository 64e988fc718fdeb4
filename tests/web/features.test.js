// Both pages with each optional feature on: policies and curves, trading ahead, reserves, a site, notices and units.

import assert from "node:assert/strict";
import { test } from "node:test";

import { assertLooksRight, inked, pointAt, texts, visit } from "./browser.js";
import { MARKUP, assetTables, priceFile } from "./inputs.js";
import { backtest, demo, money, read, write } from "./programs.js";

const START = "2025-06-02T00:00:00Z";
const chart = (name) => `[data-chart=${name}]`;
const euros = (market) => `[markets.${market}]\ncurrency = "EUR"\nunit = "MWh"\n`;
const hoursOf = (days, value) => Array.from({ length: 24 * days }, (_, hour) => Number(value(hour).toFixed(2)));
const usualPrice = (hour) => 70 + 35 * Math.sin((hour * Math.PI) / 6 - 2) + 15 * Math.cos((hour * Math.PI) / 12);
const realPrice = (hour) => usualPrice(hour) + 14 * Math.sin(hour * 1.7) + 10 * Math.sin(hour * 0.31);
const sun = (hour) => Math.max(0, -(26 + 4 * Math.sin(hour / 17)) * Math.cos((((hour % 24) + 1.5) * Math.PI) / 12));
const hourly = (days, value) => priceFile(START, 60, hoursOf(days, value));

const POLICY = `${euros("M")}model = "model.json"\nclearing = "curve"\n${assetTables("zinc")}`.replace(
  "min_rate = 0.5, ",
  "",
);
const MODEL = read("crates/cahn-engine/src/price_model/fixtures/v1.json");
const SOLAR = read("config/solar.toml").replace('"15m"', '"1h"');
const RESERVES = read("config/fcr-afrr.toml").replace('"48h"', '"24h"');
const TRADING = `
[markets]
DA = { trading = "auction", closes_at = "12:00", timezone = "Europe/Berlin" }
ID = { retrade = true }

[assets.battery]
period = "1h"
horizon = "36h"
capacity = 20
max_buy_rate = 10
max_sell_rate = 10
degradation_cost = 2
vendors.day_ahead = { market = "DA", buy.max_rate = 10, sell.max_rate = 10 }
vendors.intraday = { market = "ID", buy.max_rate = 10, sell.max_rate = 10 }
`;

const after = (count) => new Date(Date.parse(START) + count * 3_600_000).toISOString();
const NOTICES = [
  {
    type: "position",
    id: MARKUP,
    start: after(3),
    end: after(5),
    vendor: "spot",
    side: "sell",
    quantity: 2,
    price: 88,
  },
  { type: "outage", id: "service", start: after(6), end: after(10) },
  { type: "derating", id: "heat", start: after(12), end: after(14), max_buy_rate: 0.5 },
  { type: "target", id: "evening", at: after(16), stock: 2 },
].map((notice) => ({ asset: "zinc", ...notice }));
const jsonLines = (messages) => messages.map((message) => JSON.stringify(message)).join("\n");

function pricesWithForecast(days) {
  const forecasts = hoursOf(days, usualPrice);
  const [, ...rows] = hourly(days, realPrice).trim().split("\n");
  return `time,price,forecast\n${rows.map((row, hour) => `${row},${forecasts[hour]}\n`).join("")}`;
}

/** The rows of the table that splits the profit: each part's name and amount. */
async function splitOf(page) {
  const rows = await texts(page, ".split tbody tr");
  return Object.fromEntries(rows.map((row) => row.split(/\s*\t\s*/).filter(Boolean)));
}

async function assetOf(page, address, name) {
  return (await page.request.get(`${address}api/assets/${name}`)).json();
}

test("the report of a policy shows its curves, its ranges, its units and what flatters it", async (context) => {
  write("model.json", MODEL);
  const { assets, address } = backtest(POLICY, pricesWithForecast(6));
  const { page, faults } = await visit(context, address);

  assert.equal((await texts(page, ".figures dt"))[0], "Profit (EUR)");
  const perMegawatt = Math.round(assets.zinc.profit_per_mw_year).toLocaleString("en-US");
  assert.equal((await texts(page, ".figures dt + dd"))[3], perMegawatt);
  assert.equal((await texts(page, ".caveats li")).length, assets.zinc.caveats.length);
  assert.ok((await texts(page, ".caveats code")).includes("buy_efficiency"));
  assert.match(await pointAt(page, chart("offers"), 0.5, 0.5), /(Sells from|Buys below) [\d.]+\nCleared at [\d.]+$/);
  assert.match(await pointAt(page, chart("expected-price"), 0.5, 0.5), /Expected range [\d.]+ to [\d.]+$/);
  await assertLooksRight(page, "report-policy", chart("expected-stock"), "stock");
  assert.deepEqual(faults, []);
});

test("the report of a site shows the meter, and what the store adds", async (context) => {
  const profile = `PV=${write("sun.csv", hourly(6, sun))}`;
  const { assets, address } = backtest(SOLAR, hourly(6, realPrice), "--profile", profile);
  const { page, faults } = await visit(context, address);
  const { site } = assets.solar;

  const parts = { Generation: money(site.generation_profit), "Stored energy": money(site.store_profit) };
  assert.deepEqual(await splitOf(page), parts);
  assert.deepEqual(await texts(page, ".months tbody td:nth-of-type(4)"), [money(assets.solar.cycles)]);
  assert.ok((await texts(page, ".split p"))[0].includes(`the store adds ${money(site.store_profit)}`));
  assert.match(
    await pointAt(page, chart("meter"), 10.5 / 144, 0.5),
    /Curtailed [\d.]+\nGenerated .*Meter exports 15$/s,
  );
  await assertLooksRight(page, "report-site", chart("meter"), "sun");
  assert.deepEqual(faults, []);
});

test("the report of reserves shows what each held and earned, with markup in a name as text", async (context) => {
  const config = RESERVES.replace("reserves.fcr]", `reserves.${JSON.stringify(MARKUP)}]`);
  const markets = { FCR: 15, AFRR_UP: 9, AFRR_DOWN: 7 };
  const files = Object.entries(markets).flatMap(([market, level], index) => {
    const prices = hourly(4, (hour) => level * (1 + 0.8 * Math.sin(Math.floor((hour + 2) / 4) + 2 * index)));
    return ["--prices", `${market}=${write(`${market}.csv`, prices)}`];
  });
  const { assets, address } = backtest(config, hourly(4, realPrice), ...files);
  const { page, faults } = await visit(context, address);
  const { reserve_profit: earned } = assets.battery;

  const split = await splitOf(page);
  for (const [name, profit] of Object.entries(earned)) assert.equal(split[`Reserve ${name}`], money(profit));
  assert.ok(Object.values(earned).every((profit) => profit > 0));
  assert.ok((await pointAt(page, chart("sources"), 0.999, 0.5)).includes(`Reserve afrr_up ${money(earned.afrr_up)}`));
  assert.ok((await pointAt(page, chart("reserves"), 0.5, 0.5)).includes(MARKUP));
  await assertLooksRight(page, "report-reserves", chart("reserves"), "kind-1");
  assert.equal(await page.locator("img").count(), 0);
  assert.deepEqual(faults, []);
});

test("the report of trading ahead splits the profit by market", async (context) => {
  const intraday = `ID=${write("intraday.csv", hourly(6, realPrice))}`;
  const { assets, address } = backtest(TRADING, hourly(6, usualPrice), "--prices", intraday);
  const { page, faults } = await visit(context, address);
  const { profit_by_market: earned, orders, profit } = assets.battery;

  const costs = money(profit - earned.DA - earned.ID);
  assert.deepEqual(await splitOf(page), { DA: money(earned.DA), ID: money(earned.ID), "The store's own costs": costs });
  assert.ok(orders > 0 && (await texts(page, ".split p"))[0].includes(`${orders} orders were sent`));
  await assertLooksRight(page, "report-trading", chart("price"), "price");
  assert.deepEqual(faults, []);
});

test("the report has a lane for the desk's outages and positions", async (context) => {
  const messages = write("desk.jsonl", jsonLines(NOTICES));
  const { address } = backtest(assetTables("zinc"), hourly(1, realPrice), "--messages", messages);
  const { page, faults } = await visit(context, address);

  const [counts] = await texts(page, `${chart("lanes")} + p`);
  assert.match(counts, /derating in 2, .*outage in 4, position in 2 periods/);
  assert.deepEqual(faults, []);
});

test("the report of a site that trades ahead and sells reserves splits its profit both ways", async (context) => {
  const site = 'site = { generation = "PV", export_limit = 10, import_limit = 10 }';
  const reserve = 'reserves.fcr = { market = "FCR", direction = "both", block = "4h", sustain = "15m", step = 1 }';
  const files = [
    "--prices",
    `FCR=${write(
      "fcr.csv",
      hourly(3, () => 12),
    )}`,
    "--profile",
    `PV=${write("sun.csv", hourly(3, sun))}`,
  ];
  const { assets, address } = backtest(`${TRADING}${site}\n${reserve}`, hourly(3, realPrice), ...files);
  const { page, faults } = await visit(context, address);

  assert.deepEqual(await texts(page, ".split h2"), ["By what earned it", "By market"]);
  for (const table of await page.locator(".split").all()) {
    const parts = await table.locator("tbody td:last-child").allInnerTexts();
    const sum = parts.reduce((sum, part) => sum + Number(part.replaceAll(",", "")), 0);
    assert.ok(Math.abs(sum - assets.battery.profit) < 0.05, `${parts}`);
  }
  await assertLooksRight(page, "report-stacked", chart("meter"), "sun");
  assert.deepEqual(faults, []);
});

test("the status page of a policy shows its ranges, its offer and where the last one cleared", async (context) => {
  write("model.json", MODEL);
  const prices = write("prices.csv", pricesWithForecast(6));
  const { address } = await demo(context, POLICY, "--prices", prices, "--pace", "2s");
  const { page, faults } = await visit(context, address);
  await page.locator("#cleared-note", { hasText: /^2 Jun \d\d:00: .* at [\d.]+ EUR\/MWh\.$/ }).waitFor();

  assert.deepEqual(await texts(page, "#plan-title"), ["What the policy expects"]);
  assert.match((await texts(page, "#bid-note"))[0], /^What was offered to M for 2 Jun/);
  assert.deepEqual(await texts(page, "#stock small, #price small, #profit small"), ["MWh", "EUR/MWh", "EUR"]);
  assert.match(await pointAt(page, "#plan-chart", 0.5, 0.5), /Expected range [\d.]+ to [\d.]+$/);
  await assertLooksRight(page, "status-policy", "#stock-chart", "stock");
  assert.deepEqual(faults, []);
});

test("the status page of a site shows the meter", async (context) => {
  const files = [
    "--prices",
    write("prices.csv", hourly(3, realPrice).replace("price", "price (GBP/MWh)")),
    "--profile",
    `PV=${write("sun.csv", hourly(3, sun))}`,
  ];
  const { address } = await demo(context, SOLAR, ...files, "--pace", "1h");
  const { page, faults } = await visit(context, address);
  await page.locator("#last", { hasText: "optimal" }).waitFor();

  assert.deepEqual(await texts(page, "#price small, #meter .remark"), ["GBP/MWh", "MW"]);
  assert.match(await pointAt(page, "#meter-chart", 9.5 / 36, 0.5), /Meter exports 15$/);
  await assertLooksRight(page, "status-site", "#meter-chart", "sun");
  assert.deepEqual(faults, []);
});

test("the status page of reserves shows what is sold and planned", async (context) => {
  const { address } = await demo(context, RESERVES.replaceAll("Europe/Berlin", "UTC"), "--pace", "1h");
  const { page, faults } = await visit(context, address);
  await page.locator("#award-rows tr", { hasText: "4 hours" }).first().waitFor();

  const sold = (await assetOf(page, address, "battery")).awards.filter((award) => award.rate > 0);
  assert.deepEqual(
    await texts(page, "#award-rows td:nth-child(3)"),
    sold.map((award) => award.product),
  );
  assert.ok((await pointAt(page, "#reserve-chart", 0.01, 0.5)).includes(`${sold[0].product} ${sold[0].rate}`));
  await assertLooksRight(page, "status-reserves", "#stock-chart", "stock");
  assert.deepEqual(faults, []);
});

test("the status page of trading ahead shows positions and orders", async (context) => {
  const { address } = await demo(context, TRADING, "--pace", "1s");
  const { page, faults } = await visit(context, address);
  await page.locator("#position-rows tr", { hasText: "Sell" }).first().waitFor();
  await page
    .locator("#sent-rows tr", { hasText: /auction|gain/ })
    .first()
    .waitFor();

  assert.ok((await texts(page, "#plan-chart .key")).includes("Position"));
  await assertLooksRight(page, "status-trading", "#plan-chart", "sell");
  assert.deepEqual(faults, []);
});

test("the status page shows the desk's outages and positions", async (context) => {
  const market = [
    { type: "forecast", market: "M", issued_at: after(-2), start: START, step: "1h", prices: hoursOf(2, realPrice) },
    { type: "clock", at: "2025-06-01T23:59:00Z" },
  ];
  const recording = write("desk.jsonl", jsonLines([...NOTICES, ...market]));
  const { address } = await demo(context, euros("M") + assetTables("zinc"), "--messages", recording, "--pace", "1h");
  const { page, faults } = await visit(context, address);
  await page.locator("#notice-list li", { hasText: "evening" }).waitFor();

  assert.deepEqual(await texts(page, "#notice-list li"), [
    `Position: sell 2 MWh with spot at 88.00\n2 Jun 03:00 to 2 Jun 05:00 · ${MARKUP}`,
    "Outage: no buying or selling\n2 Jun 06:00 to 2 Jun 10:00 · service",
    "Derating: buys at most 0.5 MW\n2 Jun 12:00 to 2 Jun 14:00 · heat",
    "Target: a stock of at least 2 MWh\nat 2 Jun 16:00 · evening",
  ]);
  assert.ok((await inked(page, "#plan-chart", "bad")) > 0.05);
  await assertLooksRight(page, "status-notices", "#plan-chart", "sell");
  assert.deepEqual(faults, []);
});
