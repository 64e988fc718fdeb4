// The report of a study.

import assert from "node:assert/strict";
import { test } from "node:test";

import { assertFits, assertRunsNoOtherScript, isFilled, texts, visit } from "./browser.js";
import { MARKUP, assetTables, priceFile } from "./inputs.js";
import { money, report } from "./programs.js";

const price = (_, hour) => (70 + 35 * Math.sin((hour * Math.PI) / 6) + 14 * Math.sin(hour * 1.7)).toFixed(2);
const PRICES = priceFile("2025-06-02T00:00:00Z", 60, Array.from({ length: 5 * 24 }, price));
const EUROS = '[markets.M]\ncurrency = "EUR"\n';

const vary = (...settings) => settings.flatMap((setting) => ["--vary", setting]);
const study = (config, ...flags) => report("study", config, PRICES, "--forecast", "yesterday", ...flags);
const profitOf = (variant) => variant.summary.profit;
const bestOf = (variants) => variants.reduce((best, other) => (profitOf(other) > profitOf(best) ? other : best));

/** Each circle's place on the screen and its tooltip. */
function pointsOf(circles) {
  return circles.evaluateAll((all) =>
    all.map((circle) => ({ ...circle.getBoundingClientRect().toJSON(), title: circle.textContent })),
  );
}

test("the study's table and charts agree with its figures, offline, with markup in a name as text", async (context) => {
  const settings = vary("capacity=2,4,8", "wear=0,5", "horizon=3h,24h");
  const { variants, address } = study(EUROS + assetTables(MARKUP), ...settings);
  const { page, faults } = await visit(context, address, { offline: true });
  const best = money(profitOf(bestOf(variants)));

  assert.deepEqual(await texts(page, "h1"), [MARKUP]);
  assert.deepEqual(await texts(page, "header b"), [`${best} EUR`]);
  assert.deepEqual(await texts(page, "tbody td:nth-child(4)"), variants.map(profitOf).map(money));
  assert.deepEqual(await texts(page, "tr.best td:nth-child(4)"), [best]);
  assert.ok((await texts(page, "li code")).includes("fee"));

  for (const [setting, values] of Object.entries({ capacity: 3, wear: 2, horizon: 2 })) {
    const chart = page.getByRole("img", { name: `Profit against ${setting}` });
    assert.equal(await chart.locator("polyline").count(), variants.length / values);
    const points = await pointsOf(chart.locator("circle"));
    assert.equal(points.length, variants.length);
    const onBoldLine = await pointsOf(chart.locator(".best circle"));
    const highest = onBoldLine.find((point) => point.title.endsWith(`: ${best}`));
    assert.ok(
      points.every((point) => point.top >= highest.top - 1),
      setting,
    );
  }
  // Numbers lie to scale, so the step from 4 to 8 is twice that from 2 to 4.
  const [two, four, eight] = await pointsOf(page.locator("svg[role=img]").first().locator(".best circle"));
  assert.ok(Math.abs((eight.left - four.left) / (four.left - two.left) - 2) < 0.02);

  await assertFits(page, "study", () => isFilled(page.locator(".best circle").first(), "accent"));
  assert.equal(await page.locator("img").count(), 0);
  assert.deepEqual(faults, []);
  await assertRunsNoOtherScript(page);
});

test("a large study has a part for each asset, and says how many lines it leaves out", async (context) => {
  const capacities = Array.from({ length: 42 }, (_, index) => index + 2);
  const { address } = study(assetTables("east") + assetTables("west"), ...vary(`capacity=${capacities}`, "wear=0,5"));
  const { page, faults } = await visit(context, address);

  assert.deepEqual(await texts(page, "h1"), ["east", "west"]);
  const east = page.locator("article").first();
  assert.equal(await east.locator("tbody tr").count(), 84);
  assert.equal(await east.getByRole("img", { name: "Profit against wear" }).locator("polyline").count(), 40);
  assert.equal(await east.getByText("The 2 least profitable lines are left out.").count(), 1);
  await assertFits(page, "study-large", () => isFilled(page.locator(".best circle").first(), "accent"));
  assert.deepEqual(faults, []);
});
