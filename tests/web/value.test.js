// The report of a valuation.

import assert from "node:assert/strict";
import { test } from "node:test";

import { assertFits, assertRunsNoOtherScript, isFilled, texts, visit } from "./browser.js";
import { MARKUP } from "./inputs.js";
import { money, read, report } from "./programs.js";

test("the valuation's page agrees with its figures, offline, with markup in a name as text", async (context) => {
  const config = read("examples/gas/lease.toml").replaceAll("assets.lease", `assets.${JSON.stringify(MARKUP)}`);
  const { assets, address } = report("value", config, read("examples/gas/curve.csv"), "--on", "2027-03-31");
  const { page, faults } = await visit(context, address, { offline: true });
  const { intrinsic, total, bound, hedges } = assets[MARKUP];

  assert.deepEqual(await texts(page, "h1"), [MARKUP]);
  assert.deepEqual(await texts(page, ".figures dt + dd"), [intrinsic, total - intrinsic, total, bound].map(money));
  assert.equal(hedges.length, 12);
  assert.deepEqual(
    await texts(page, "tbody b"),
    hedges.map((hedge) => money(hedge.net_sale)),
  );

  // The lease buys in its first month, and sells in its last.
  const bars = page.locator(".bar rect");
  await assertFits(page, "value", async () => (await isFilled(bars.first(), "buy")) && isFilled(bars.last(), "sell"));
  assert.equal(await page.locator("img").count(), 0);
  assert.deepEqual(faults, []);
  await assertRunsNoOtherScript(page);
});
