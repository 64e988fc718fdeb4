// Headless Chromium, and what every page are held to.

import assert from "node:assert/strict";
import { join } from "node:path";
import { after } from "node:test";
import { chromium } from "playwright-core";

import { ROOT } from "./programs.js";

const browser = await chromium.launch({ executablePath: process.env.CHROMIUM, args: ["--disable-quic"] });
after(() => browser.close());

/** Opens a page. Its `faults` gather errors, dialogs, and requests for anything that is not under its address. */
export async function visit(context, address, options) {
  const page = await browser.newPage({
    viewport: { width: 1360, height: 860 },
    timezoneId: "Asia/Kolkata",
    ...options,
  });
  const bare = (url) => url.replace(/\/\/[^/]*@/, "//").replace(/#.*/, "");
  const faults = [];
  context.after(() => page.close());
  page.setDefaultTimeout(60_000);
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("dialog", (dialog) => faults.push(`dialog: ${dialog.message()}`) && dialog.dismiss());
  page.on("request", (request) => bare(request.url()).startsWith(bare(address)) || faults.push(request.url()));
  const response = await page.goto(address);
  return { page, faults, response };
}

export const texts = (page, selector) => page.locator(selector).filter({ visible: true }).allInnerTexts();

/** Points at a part of a chart's width and height, and gives the tooltip. */
export async function pointAt(page, chart, x, y) {
  const area = page.locator(`${chart} .u-over`).filter({ visible: true });
  const { width, height } = await area.boundingBox();
  await area.hover({ position: { x: x * width, y: y * height } });
  return (await texts(page, ".tooltip")).join("|");
}

/** The share of a chart's pixels that have one of the page's colours. */
export function inked(page, chart, colourName) {
  const canvas = page.locator(`${chart} canvas`).filter({ visible: true });
  return canvas.evaluate(async (canvas, name) => {
    await new Promise(requestAnimationFrame);
    const wanted = getComputedStyle(canvas).getPropertyValue(`--${name}`).match(/\w\w/g);
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    let count = 0;
    for (let at = 0; at < data.length; at += 4) {
      count += data[at + 3] > 20 && wanted.every((hex, part) => Math.abs(data[at + part] - parseInt(hex, 16)) < 10);
    }
    return (4 * count) / data.length;
  }, colourName);
}

/** Light and dark, wide and narrow: nothing sticks out, and `isDrawn` holds. Each leaves a screenshot. */
export async function assertFits(page, name, isDrawn) {
  for (const [colorScheme, width] of [
    ["dark", 1360],
    ["dark", 375],
    ["light", 375],
    ["light", 1360],
  ]) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 860 });
    await page.evaluate(() => scrollTo(0, 0));
    await page.screenshot({
      path: join(ROOT, `target/screenshots/${name}-${colorScheme}-${width}.png`),
      fullPage: true,
    });
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), width);
    assert.ok(await isDrawn(), `${colorScheme} ${width}`);
  }
}

/** The page fits, and the canvas of `chart` is drawn in each scheme's colour. */
export const assertLooksRight = (page, name, chart, colourName) =>
  assertFits(page, name, async () => (await inked(page, chart, colourName)) > 0.005);

/** Whether an SVG shape takes up room, and is filled with one of the page's colours. */
export function isFilled(shape, colourName) {
  return shape.evaluate((shape, name) => {
    const style = getComputedStyle(shape);
    const parts = style.getPropertyValue(`--${name}`).match(/\w\w/g);
    const wanted = `rgb(${parts.map((hex) => parseInt(hex, 16)).join(", ")})`;
    return style.fill === wanted && shape.getBoundingClientRect().width > 2;
  }, colourName);
}

export async function assertRunsNoOtherScript(page) {
  const ran = await page.evaluate(() => {
    document.body.append(Object.assign(document.createElement("script"), { textContent: "window.ran = true" }));
    return window.ran;
  });
  assert.equal(ran, undefined);
}
