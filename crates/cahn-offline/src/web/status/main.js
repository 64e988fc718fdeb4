// Asks the daemon for its status, again and again, and says so when it gets no answer.

const REFRESH_MS = 1000;
const PATIENCE_MS = 15000;
/** The list of a large fleet is fetched less often: a second apart for each so many assets. */
const ASSETS_A_SECOND = 1000;

let zone = new Zone("UTC");
let overviewDue = 0;
let lastAnswer;
let refreshes = 0;
let timer;
const fleet = new Fleet();
const view = new AssetView(() => zone);

/** Relative, to work behind a proxy's prefix; and without the login that the page's address may hold. */
const addressOf = (path) => new URL(path, location.origin + location.pathname);

async function ask(address) {
  const response = await fetch(address, { cache: "no-store", signal: AbortSignal.timeout(PATIENCE_MS) });
  if (response.status === 401) throw new Error("it wants another token, so reload the page");
  if (!response.ok) throw new Error(`it answers with HTTP ${response.status}`);
  return response.json();
}

async function refreshOverview() {
  const overview = await ask(addressOf("api/status"));
  overviewDue = performance.now() + 1000 * Math.floor(overview.assets.length / ASSETS_A_SECOND);
  const work = overview.clock === "replay" ? "Replaying" : "Live";
  const health = overview.assets.some((asset) => asset.owned) ? work : "Standing by";
  say(find("#health"), overview.ready ? health : "Not ready", overview.ready ? "good" : "warn");
  const troubles = [...(overview.ready ? [] : [`Not ready: ${overview.reason}`]), ...overview.warnings];
  showTrouble(troubles.join("\n"), "warn");
  fleet.show(overview.assets);
}

async function refreshAsset(isCurrent) {
  const first = fleet.assets.find((asset) => asset.owned) ?? fleet.assets[0];
  const name = new URLSearchParams(location.hash.slice(1)).get("asset") ?? first?.name;
  if (name == null) return;
  fleet.choose(name);
  if (!fleet.assets.some((asset) => asset.name === name)) return view.showUnknown(name);
  const address = addressOf(`api/assets/${encodeURIComponent(name)}`);
  const asset = await ask(address);
  if (!isCurrent()) return;
  say(find("#now"), asset.now ? zone.stamp(seconds(asset.now)) : "");
  view.show(asset, address);
}

function showTrouble(text, tone) {
  say(find("#trouble"), text, tone);
  find("#trouble").hidden = !text;
  find("#desk").classList.toggle("stale", tone === "bad");
}

function showFailure(error) {
  const cause = error instanceof TypeError || error instanceof DOMException ? "it does not answer" : error.message;
  const age = lastAnswer ? ` These figures are from ${zone.stamp(lastAnswer)} ${zone.name}.` : "";
  say(find("#health"), "Disconnected", "bad");
  showTrouble(`No news from the daemon: ${cause}.${age}`, "bad");
  overviewDue = 0;
}

/** A later call supersedes one that is still waiting for its answer. */
async function refresh() {
  const mine = ++refreshes;
  const isCurrent = () => mine === refreshes;
  clearTimeout(timer);
  try {
    if (performance.now() >= overviewDue) await refreshOverview();
    await refreshAsset(isCurrent);
    lastAnswer = Date.now() / 1000;
  } catch (error) {
    if (isCurrent()) showFailure(error);
  }
  // A preview costs the daemon a solve, so a page that nobody sees asks for none.
  if (isCurrent() && !document.hidden) timer = setTimeout(refresh, REFRESH_MS);
}

const browserZone = Intl.DateTimeFormat().resolvedOptions().timeZone;
if (browserZone !== "UTC") {
  // The browser's rules may be older than the daemon's, so the choice shows the offset that it stands for.
  const offset = new Zone(browserZone).offsetWords(Date.now() / 1000);
  find("#zone").append(element("option", { value: browserZone }, `${browserZone} (this browser: ${offset})`));
}
find("#zone").addEventListener("input", (event) => {
  zone = new Zone(event.target.value);
  refresh();
});
addEventListener("hashchange", refresh);
document.addEventListener("visibilitychange", refresh);
refresh();
