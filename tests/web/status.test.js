import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:net";
import { test } from "node:test";

import { assertLooksRight, assertRunsNoOtherScript, inked, texts, visit } from "./browser.js";
import { MARKUP, assetTables, priceFile } from "./inputs.js";
import { serve, write } from "./programs.js";

/** A demo that stays at its first decision. */
function stillDemo(context, config, env) {
  const prices = write("prices.csv", priceFile("2025-01-01T00:00:00Z", 60, [90, 80, 10, 20, 100, 70]));
  return serve(context, ["demo", "--config", write("cahn.toml", config), "--prices", prices, "--pace", "1h"], env);
}

test("an asset's figures, plan and constraints show, with markup in its names as text", async (context) => {
  const config = assetTables(MARKUP, { settings: "initial_stock = 2", market: MARKUP, vendor: "<b>v</b>", minRun: 2 });
  const { address } = await stillDemo(context, config + assetTables("zinc"));
  const { page, faults } = await visit(context, address);
  await page.locator("#pending li").waitFor();

  assert.deepEqual(await texts(page, "h1"), [MARKUP]);
  assert.deepEqual(await texts(page, "#assets b"), [MARKUP, "zinc"]);
  assert.deepEqual(await texts(page, ".figures dt + dd"), ["1", "Sell 1", "Sell 1", "80.00", "20.00", "90.00"]);
  assert.match((await texts(page, "#pending li"))[0], /^sell at least 0\.5 to <b>v<\/b> at 1 Jan 01:00/);
  assert.deepEqual(await texts(page, "#trades tr"), [
    "1 Jan 01:00\t1 hour\tSell 1\t80.00",
    "1 Jan 02:00\t2 hours\tBuy 2\t15.00",
    "1 Jan 04:00\t2 hours\tSell 2\t85.00",
  ]);
  assert.ok((await texts(page, "#bid-note"))[0].includes(MARKUP));
  assert.equal(await page.locator("img").count(), 0);
  assert.deepEqual(await texts(page, "#label"), ["Demo"]);
  assert.ok((await inked(page, "#plan-chart", "buy")) > 0.05 && (await inked(page, "#bid-chart", "sell")) > 0.05);
  await page.locator("#plan-chart .u-over").hover();
  assert.match((await texts(page, ".tooltip"))[0], /03:00 – 04:00\s+Sell 0\s+Buy 1\s+Price 20\.00/);
  await assertLooksRight(page, "status-markup", "#stock-chart", "stock");

  await page.selectOption("#zone", { index: 1 });
  await page.locator("#pending li", { hasText: "1 Jan 06:30" }).waitFor();
  await page.getByRole("link", { name: "zinc" }).click();
  await page.locator("h1", { hasText: "zinc" }).waitFor();
  assert.deepEqual(await texts(page, "#pending li"), []);
  await page.goto(`${address}#asset=nobody`);
  await page.getByText("no asset of this name").waitFor();
  assert.deepEqual(faults, []);
  await assertRunsNoOtherScript(page);
});

test("the demo is live and labelled, and the page says when it has gone", async (context) => {
  const { server, address } = await serve(context, ["demo"]);
  const { page, faults, response } = await visit(context, address);
  assert.match(response.headers()["content-security-policy"], /^default-src 'none';.*frame-ancestors 'none'/);
  await page.locator("#plan canvas").first().waitFor();
  const [earlier] = await texts(page, "#now");
  await page.locator("#now", { hasNotText: earlier }).waitFor();
  assert.match((await texts(page, "#label"))[0], /synthetic/i);
  await assertLooksRight(page, "status", "#plan-chart", "sell");
  assert.deepEqual(faults, []);

  await server.stop();
  await page.getByText("No news from the daemon: it does not answer. These figures are from").waitFor();
});

test("with a token, it shows nothing without it and everything with it", async (context) => {
  const { address } = await stillDemo(context, assetTables("zinc"), { CAHN_HTTP__TOKEN: "sesame" });
  assert.equal((await fetch(address)).status, 401);
  const ways = [
    [address, { httpCredentials: { username: "", password: "sesame" } }],
    [address.replace("//", "//me:sesame@")],
  ];
  for (const way of ways) {
    const { page, faults } = await visit(context, ...way);
    await page.locator("h1", { hasText: "zinc" }).waitFor();
    assert.deepEqual(faults, []);
  }
});

test("among thousands of assets, one is found by name or by its trouble", async (context) => {
  const site = (_, index) => assetTables(`site-${index}`, { settings: index === 1234 ? "initial_stock = 9" : "" });
  const { address } = await stillDemo(context, Array.from({ length: 3000 }, site).join(""));
  const { page, faults } = await visit(context, address);
  await page.getByText("1 not optimal").waitFor();
  assert.deepEqual(await texts(page, "#shown"), ["1–50 of 3,000"]);
  await page.getByLabel("Next page").click();
  assert.equal((await texts(page, "#assets b"))[0], "site-50");

  await page.selectOption("#order", "trouble");
  await page.locator("#assets a").first().click();
  await page.locator("h1", { hasText: "site-1234" }).waitFor();
  assert.deepEqual(await texts(page, "#status"), ["out of bounds"]);
  await page
    .locator("#warnings p", { hasText: /^Last decision: / })
    .first()
    .waitFor();
  await assertLooksRight(page, "status-fleet", "#stock-chart", "stock");
  await page.fill("#search", "SITE-2999");
  assert.deepEqual(await texts(page, "#assets b"), ["site-2999"]);
  assert.deepEqual(faults, []);
});

test("an asset with no prices ahead shows why it holds", async (context) => {
  const prices = write("gap.csv", priceFile("2025-01-01T00:00:00Z", 60, [90, ...Array(9).fill(""), 80, 70]));
  const config = write("cahn.toml", assetTables("zinc", { settings: 'horizon = "3h"' }));
  const { address } = await serve(context, ["demo", "--config", config, "--prices", prices, "--pace", "1h"]);
  const { page, faults } = await visit(context, address);
  await page.locator("#warnings p", { hasText: "price" }).first().waitFor();
  assert.deepEqual(await texts(page, "#price dt + dd, #trades tr"), ["–", "No trade is planned."]);
  assert.deepEqual(faults, []);
});

test("a daemon with no broker says what it waits for", async (context) => {
  const broker = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
  context.after(() => broker.close());
  await once(broker, "listening");
  const env = { CAHN_KAFKA__BROKERS: `127.0.0.1:${broker.address().port}` };
  const { address } = await serve(context, ["run", "--config", write("cahn.toml", assetTables("zinc"))], env);
  const { page, faults } = await visit(context, address);
  await page.getByText("This instance does not decide for it").waitFor();
  assert.match((await texts(page, "#trouble"))[0], /^Not ready: .*Kafka/);
  assert.deepEqual(faults, []);
});
