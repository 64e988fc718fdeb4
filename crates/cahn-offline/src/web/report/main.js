// Shows one asset at a time, with all its charts zoomed alike.

const FEWEST_PERIODS_IN_VIEW = 4;
const PIXELS_A_POINT = 2.5;

class Chapter {
  #article;
  #periods;
  #parts;
  #range;
  #listeners = new AbortController();

  constructor(article) {
    this.#article = article;
    const periods = (this.#periods = new Periods(JSON.parse(find("script", article).textContent)));
    const shared = { zone: () => periods.zone, group: "report", onZoom: (from, to) => this.#zoom(from, to) };
    const box = (name) => find(`[data-chart=${name}]`, article);
    this.#parts = makeCharts(periods, box, shared);
    find("[data-part=heat]", article).hidden = periods.period >= DAY;
    if (periods.period < DAY) this.#parts.push(new HeatMap(box("heat"), periods, shared));
    if (box("lanes")) this.#parts.push(new Lanes(box("lanes"), periods, shared));

    find(".zoom", article).hidden = false;
    for (const button of article.querySelectorAll("button")) {
      button.addEventListener("click", () => this.#press(button.dataset), { signal: this.#listeners.signal });
    }
    this.#zoom();
  }

  close() {
    this.#listeners.abort();
    for (const { chart } of this.#parts) chart.destroy();
  }

  #press({ from, to, move, scale }) {
    const [middle, half] = [mean(this.#range), (this.#range[1] - this.#range[0]) / 2];
    if (move) this.#zoom(...this.#range.map((time) => time + 2 * half * move));
    else if (scale) this.#zoom(middle - half * scale, middle + half * scale);
    else if (!from) this.#zoom();
    else {
      this.#zoom(Number(from), Number(to));
      find(".figures", this.#article).scrollIntoView();
    }
  }

  /** Shows whole periods from about `from` to `to`, moved to lie within the run; by default, all of them. */
  #zoom(from = this.#periods.edges[0], to = this.#periods.edges.at(-1)) {
    const { edges, period, zone } = this.#periods;
    const length = Math.min(Math.max(to - from, FEWEST_PERIODS_IN_VIEW * period), edges.at(-1) - edges[0]);
    const start = clamp((from + to - length) / 2, edges[0], edges.at(-1) - length);
    this.#range = [start, start + length].map((time) => edges[indexAt(edges, time + period / 2)]);
    const view = this.#periods.view(...this.#range, Math.max(100, this.#article.clientWidth / PIXELS_A_POINT));
    for (const part of this.#parts) part.show(view, ...this.#range);
    const isFromStart = view.cuts[0] === 0;
    const since = isFromStart ? "" : `since ${zone.stamp(view.edges[0])}`;
    for (const place of this.#article.querySelectorAll(".since")) say(place, since);

    const grouping = `Each step is ${spanWords(view.size * period)}`;
    const summaries = view.size > 1 ? ": trades in total, all else as a mean" : "";
    say(find(".zoom b", this.#article), intervalWords(zone, ...this.#range));
    say(find(".zoom .muted", this.#article), `${grouping}${summaries}. Drag to zoom.`);
  }
}

let chapter;

function showChosenAsset() {
  const articles = [...document.querySelectorAll("article")];
  const chosen = articles.find((article) => `#${article.id}` === location.hash) ?? articles[0];
  for (const article of articles) article.classList.toggle("chosen", article === chosen);
  for (const link of document.querySelectorAll("#assets a")) link.ariaCurrent = link.hash === `#${chosen.id}`;
  chapter?.close();
  chapter = find("script", chosen) ? new Chapter(chosen) : undefined;
}

addEventListener("hashchange", showChosenAsset);
showChosenAsset();
