import assert from "node:assert/strict";
import { test } from "node:test";

import { assertLooksRight, assertRunsNoOtherScript, inked, pointAt, texts, visit } from "./browser.js";
import { MARKUP, assetTables, priceFile } from "./inputs.js";
import { backtest, money } from "./programs.js";

const chart = (name) => `[data-chart=${name}]`;
const shown = (page, selector) => page.locator(selector).filter({ visible: true });

/** Cheap at 03:00 and 04:00 in Berlin, and dear at 18:00 and 19:00, across the clock change of 30 March. */
function springPrices() {
  const start = "2025-03-24T23:00:00Z";
  const hourOf = (index) =>
    (index + (Date.parse(start) + index * 3_600_000 >= Date.parse("2025-03-30T01:00:00Z"))) % 24;
  const price = (_, index) => ({ 3: 10, 4: 10, 18: 110, 19: 110 })[hourOf(index)] ?? 50;
  return priceFile(start, 60, Array.from({ length: 14 * 24 - 1 }, price));
}

const BERLIN = 'timezone = "Europe/Berlin"\nbuy_efficiency = 0.99';

test("the report agrees with the backtest, offline, with markup in its names as text", async (context) => {
  const config = assetTables(MARKUP, { settings: BERLIN, market: MARKUP, vendor: "</script><img>", minRun: 2 });
  const daily = assetTables("daily", { settings: 'period = "1d"\nhorizon = "7d"\ncapacity = 48' });
  const { assets, address } = backtest(config + daily, springPrices(), "--forecast", "yesterday");
  const { page, faults } = await visit(context, address, { offline: true });
  const { profit, hindsight_profit: hindsight, share_captured: share } = assets[MARKUP];

  assert.deepEqual(await texts(page, "h1"), [MARKUP]);
  const figures = [money(profit), money(hindsight), `${money(100 * share)}%`];
  assert.deepEqual((await texts(page, ".figures dt + dd")).slice(0, 3), figures);
  assert.deepEqual(await texts(page, ".months tbody th"), ["Mar 2025", "Apr 2025"]);
  assert.ok(
    (await pointAt(page, chart("profit"), 0.999, 0.5)).endsWith(`Profit ${figures[0]}\nHindsight ${figures[1]}`),
  );
  // Sales keep to their local hour on both sides of the clock change.
  assert.equal(await pointAt(page, chart("heat"), 2.5 / 14, 1 - 18.25 / 24), "27 Mar 2025, 18:00\nSell 1");
  assert.equal(await pointAt(page, chart("heat"), 9.5 / 14, 1 - 18.25 / 24), "3 Apr 2025, 18:00\nSell 1");
  assert.equal(await pointAt(page, chart("heat"), 5.5 / 14, 1 - 2.25 / 24), "30 Mar 2025, 02:00\n–");
  assert.match(await pointAt(page, chart("lanes"), 0.01, 0.99), /status: held: yes$/);
  await shown(page, "select").selectOption("Price");
  assert.ok((await inked(page, chart("heat"), "bad")) > 0.03);
  await assertLooksRight(page, "report-markup", chart("trades"), "sell");

  await page.getByRole("link", { name: "daily" }).click();
  await shown(page, "h1:text('daily')").waitFor();
  assert.equal((await texts(page, ".figures dt + dd"))[0], money(assets.daily.profit));
  assert.equal(await shown(page, chart("heat")).count(), 0);
  assert.equal(await page.locator("img").count(), 0);
  assert.deepEqual(faults, []);
  await assertRunsNoOtherScript(page);
});

test("dragging, the buttons and the months zoom every chart", async (context) => {
  const { page, faults } = await visit(
    context,
    backtest(assetTables("zinc", { settings: BERLIN }), springPrices()).address,
  );
  const range = async () => (await texts(page, ".zoom b"))[0];
  const whole = "25 Mar 2025, 00:00 – 8 Apr 2025, 00:00";
  assert.equal(await range(), whole);

  await pointAt(page, chart("price"), 24 / 335, 0.5);
  await page.mouse.down();
  await pointAt(page, chart("price"), 48 / 335, 0.5);
  await page.mouse.up();
  assert.equal(await range(), "26 Mar 2025, 00:00 – 27 Mar 2025, 00:00");
  assert.equal(await pointAt(page, chart("trades"), 3.5 / 24, 0.5), "26 Mar 2025, 03:00 – 04:00\nSell 0\nBuy 1");
  assert.match(await pointAt(page, chart("profit"), 3.5 / 24, 0.5), /Profit -10\.00\nHindsight -10\.00$/);
  await page.getByLabel("Later").click();
  await page.getByLabel("Zoom in").click();
  assert.equal(await range(), "26 Mar 2025, 21:00 – 03:00");
  await page.getByRole("button", { name: "Apr 2025" }).click();
  assert.equal(await range(), "1 Apr 2025, 00:00 – 8 Apr 2025, 00:00");
  await shown(page, `${chart("stock")} .u-over`).dblclick();
  assert.equal(await range(), whole);
  assert.deepEqual(faults, []);
});

test("the figures and tables need no script", async (context) => {
  const { assets, address } = backtest(assetTables("zinc"), springPrices());
  const { page } = await visit(context, address, { javaScriptEnabled: false });
  assert.equal((await texts(page, ".figures dt + dd"))[0], money(assets.zinc.profit));
  assert.equal((await texts(page, ".months tbody tr")).length, 2);
});

test("one period with no trade makes a whole report", async (context) => {
  const prices = priceFile("2025-01-01T00:00:00Z", 30, [0, 0]);
  const { page, faults } = await visit(context, backtest(assetTables("zinc"), prices).address);
  assert.deepEqual((await texts(page, ".figures dt + dd")).slice(0, 3), ["0.00", "0.00", "–"]);
  assert.match(await pointAt(page, chart("price"), 0.5, 0.5), /Price 0\.00$/);
  assert.deepEqual(faults, []);
});

test("a year of five-minute periods is drawn from a few hundred points", async (context) => {
  const price = (_, index) => (60 + 40 * Math.sin((index * Math.PI) / 144) + 30 * Math.sin(index * 0.37)).toFixed(2);
  const prices = priceFile("2024-01-01T00:00:00Z", 5, Array.from({ length: 105_408 }, price));
  const { assets, address, bytes } = backtest(
    assetTables("zinc", { settings: 'period = "5m"\nhorizon = "15m"' }),
    prices,
  );
  const { page, faults } = await visit(context, address);
  assert.ok(bytes < 6e6, `${bytes} bytes`);
  assert.match((await texts(page, ".zoom .muted"))[0], /^Each step is 1 day/);
  assert.ok((await pointAt(page, chart("profit"), 0.9995, 0.5)).includes(`Profit ${money(assets.zinc.profit)}`));
  assert.equal((await texts(page, ".months tbody tr")).length, 12);
  for (let times = 0; times < 4; times++) await page.getByLabel("Zoom in").click();
  assert.match((await texts(page, ".zoom .muted"))[0], /^Each step is 5 minutes\./);
  assert.deepEqual(faults, []);
});
