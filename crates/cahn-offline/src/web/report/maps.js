// The two charts that are painted cell by cell: the heat map, and the lanes of binding rules.

/** The heat map has a row for each half hour. Past so many days, neighbours share a column. */
const SLOT = HOUR / 2;
const ROWS = DAY / SLOT;
const MOST_COLUMNS = 4000;
const LANE_HEIGHT = 38;

/** What the heat map can show. A scale runs from `low` through the card's colour to `high`. */
const MEASURES = {
  Trades: { value: (it, index) => it.sold[index] - it.bought[index], low: "buy", high: "sell", words: tradeWords },
  Price: { value: (it, index) => it.price[index], low: "stock", high: "bad", words: money, isCentred: true },
  Profit: { value: (it, index) => it.profit[index], low: "bad", high: "good", words: money },
};

/** A column for each local day, and a row for each time of day. */
class HeatMap {
  #periods;
  #grid;
  #measure;
  #cells;
  #keys = element("span", { className: "row" });
  #picture;

  constructor(box, periods, shared) {
    this.#periods = periods;
    const dayOf = (time) => Math.floor(periods.zone.wall(time) / DAY);
    const firstDay = dayOf(periods.edges[0]);
    const days = dayOf(periods.edges.at(-1) - 1) + 1 - firstDay;
    const daysEach = Math.ceil(days / MOST_COLUMNS);
    this.#grid = { firstDay, daysEach, columns: Math.ceil(days / daysEach) };
    this.chart = new Chart(box, {
      ...shared,
      height: 300,
      yRange: [0, 24],
      yAxis: { splits: [0, 6, 12, 18, 24], values: ["00:00", "06:00", "12:00", "18:00", "24:00"] },
      draw: (plot) => this.#draw(plot),
      describe: (time, hour) => this.#describe(time, hour),
    });
    const options = Object.keys(MEASURES).map((name) => element("option", {}, name));
    const choice = element("select", { ariaLabel: "What the heat map shows" }, ...options);
    choice.addEventListener("input", () => {
      this.#choose(MEASURES[choice.value]);
      this.chart.plot.redraw();
    });
    box.role = "group";
    this.chart.legend.append(this.#keys, choice);
    this.#choose(MEASURES.Trades);
  }

  show(view, from, to) {
    this.chart.show(view.edges, [], from, to);
  }

  #cellAt(wall) {
    const { firstDay, daysEach, columns } = this.#grid;
    const day = Math.floor(wall / DAY);
    const row = Math.floor((wall - day * DAY) / SLOT);
    return (ROWS - 1 - row) * columns + clamp(Math.floor((day - firstDay) / daysEach), 0, columns - 1);
  }

  /** A cell holds the mean of the periods in it, which a clock change may double or leave out. */
  #choose(measure) {
    const periods = this.#periods;
    const [sums, counts] = [0, 0].map(() => new Float64Array(this.#grid.columns * ROWS));
    for (let index = 0; index < periods.count; index++) {
      const value = measure.value(periods, index);
      if (value === null) continue;
      for (let time = periods.edges[index]; time < periods.edges[index + 1]; time += SLOT) {
        const cell = this.#cellAt(periods.zone.wall(time));
        sums[cell] += value;
        counts[cell] += 1;
      }
    }
    this.#cells = sums.map((sum, cell) => sum / counts[cell]);
    this.#measure = { ...measure, ...colourScale(this.#cells, measure.isCentred) };
    this.#picture = undefined;
    const { low, high, least, most, words } = this.#measure;
    this.#keys.replaceChildren(legendKey(low, words(least)), legendKey(high, words(most)));
  }

  #paintCells() {
    const { low, high, least, middle, most } = this.#measure;
    const [below, above] = [low, high].map((name) =>
      colour(name)
        .match(/\w\w/g)
        .map((hex) => parseInt(hex, 16)),
    );
    const image = new ImageData(this.#grid.columns, ROWS);
    this.#cells.forEach((value, cell) => {
      image.data.set(value < middle ? below : above, 4 * cell);
      image.data[4 * cell + 3] = (255 * (value - middle)) / ((value < middle ? least : most) - middle);
    });
    const canvas = element("canvas", { width: image.width, height: image.height });
    canvas.getContext("2d").putImageData(image, 0, 0);
    return { canvas, isDark: darkScheme.matches };
  }

  #draw(plot) {
    if (!this.#cells) return;
    if (this.#picture?.isDark !== darkScheme.matches) this.#picture = this.#paintCells();
    const { firstDay, daysEach, columns } = this.#grid;
    const { zone } = this.#periods;
    const columnAt = (time) => this.#cellAt(zone.wall(time)) % columns;
    const startOf = (column) => zone.instant((firstDay + column * daysEach) * DAY);
    const [first, end] = [columnAt(plot.scales.x.min), columnAt(plot.scales.x.max) + 1];
    paint(plot, (canvas, position) => {
      const [left, right] = [position(startOf(first)), position(startOf(end))];
      canvas.imageSmoothingEnabled = end - first > right - left;
      const target = [left, plot.bbox.top, right - left, plot.bbox.height];
      canvas.drawImage(this.#picture.canvas, first, 0, end - first, ROWS, ...target);
    });
  }

  #describe(time, hour) {
    const { zone } = this.#periods;
    const sinceMidnight = SLOT * clamp(Math.floor((hour * HOUR) / SLOT), 0, ROWS - 1);
    const value = this.#cells[this.#cellAt(Math.floor(zone.wall(time) / DAY) * DAY + sinceMidnight)];
    return [
      `${zone.date(time)}, ${clockWords(sinceMidnight)}`,
      Number.isNaN(value) ? NOTHING : this.#measure.words(value),
    ];
  }
}

/** The ends of a scale leave out the furthest fiftieth on each side, or one spike would wash out the rest. */
function colourScale(cells, isCentred) {
  const sorted = cells.filter((value) => !Number.isNaN(value)).sort();
  const middle = isCentred ? (sorted[sorted.length >> 1] ?? 0) : 0;
  const [below, above] = [sorted.filter((value) => value < middle), sorted.filter((value) => value > middle)];
  const end = (side, share) => side[Math.floor(share * side.length)] ?? middle;
  return { least: end(below, 0.02), middle, most: end(above, 0.98) };
}

/** A lane for each rule, the darker the more of the time it was binding. */
class Lanes {
  #lanes;
  #zone;
  #view;

  constructor(box, periods, shared) {
    this.#zone = periods.zone;
    this.#lanes = periods.lanes.map(({ name, is_status: isStatus, stretches }) => {
      const flags = new Uint8Array(periods.count);
      for (const [start, end] of stretches) flags.fill(1, start, end);
      return { name: isStatus ? `status: ${name}` : name, colour: isStatus ? "warn" : "accent", flags };
    });
    this.chart = new Chart(box, {
      ...shared,
      height: 36 + LANE_HEIGHT * this.#lanes.length,
      yRange: [0, this.#lanes.length],
      yAxis: { splits: [], values: [] },
      draw: (plot) => this.#draw(plot),
      describe: (time, height) => this.#describe(time, height),
    });
  }

  show(view, from, to) {
    this.#view = view;
    for (const lane of this.#lanes) lane.shares = view.steps(lane.flags, mean).slice(0, -1);
    this.chart.show(view.edges, [], from, to);
  }

  #draw(plot) {
    if (!this.#view) return;
    paint(plot, (canvas, position) => {
      const edges = this.#view.edges.map((edge) => position(edge));
      Object.assign(canvas, { textAlign: "left", textBaseline: "middle" });
      this.#lanes.forEach((lane, index) => {
        const [label, top, bottom] = [0.25, 0.5, 0.95].map((part) => position(this.#lanes.length - index - part, "y"));
        Object.assign(canvas, { globalAlpha: 1, fillStyle: colour("text") });
        canvas.fillText(lane.name, plot.bbox.left, label);
        canvas.fillStyle = colour("grid");
        canvas.fillRect(plot.bbox.left, top, plot.bbox.width, bottom - top);
        canvas.fillStyle = colour(lane.colour);
        lane.shares.forEach((share, group) => {
          // However rare, it shows.
          canvas.globalAlpha = share && 0.15 + 0.85 * share;
          canvas.fillRect(edges[group], top, edges[group + 1] - edges[group], bottom - top);
        });
      });
    });
  }

  #describe(time, height) {
    const { edges, size } = this.#view;
    const lane = this.#lanes[clamp(Math.floor(this.#lanes.length - height), 0, this.#lanes.length - 1)];
    const group = Math.min(indexAt(edges, time), edges.length - 2);
    const share = lane.shares[group];
    const extent = size > 1 ? `${percent(share)} of the periods` : share ? "yes" : "no";
    return [intervalWords(this.#zone, edges[group], edges[group + 1]), `${lane.name}: ${extent}`];
  }
}
