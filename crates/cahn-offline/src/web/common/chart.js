// The charts of the status page and the report: uPlot with the page's colours, a legend, a tooltip, and the width of its box.

const AXIS_FONT = "11.5px Inter, system-ui, sans-serif";
const AXIS_WIDTH = 54;
const TICK_SPACE = 76;
const PALETTE_SIZE = 6;
const darkScheme = matchMedia("(prefers-color-scheme: dark)");

/** One of the style sheet's colours, as it is now. */
function colour(name, opacity = 1) {
  const alpha = Math.round(opacity * 255).toString(16);
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim() + alpha.padStart(2, "0");
}

/** The series that both pages draw. A step holds from its x to the next, so its last value is given twice. */
const SERIES = {
  price: { label: "Price", colour: "price", isStep: true, format: money },
  sold: { label: "Sell", colour: "sell", isStep: true, fill: 0.7, width: 0 },
  bought: { label: "Buy", colour: "buy", isStep: true, fill: 0.7, width: 0, format: (it) => amount(Math.abs(it)) },
  stock: { label: "Stock", colour: "stock", fill: 0.14 },
};

/** The colour of one among several of a kind, such as markets. */
const paletteColour = (index) => `kind-${index % PALETTE_SIZE}`;

/** The two series, high and then low, that shade the range in which a policy expects `series` to lie. */
function rangeOf({ colour, isStep, format }) {
  const edge = { colour, isStep, format, width: 0 };
  return [{ ...edge, label: "Expected range", bandOpacity: 0.16 }, edge];
}

const steps = (values) => [...values, values.at(-1)];

/** A range for the y axis that holds 0. */
const fromZero = (_, low, high) =>
  low || high ? uPlot.rangeNum(Math.min(low, 0), Math.max(high, 0), 0.05, true) : [0, 1];

/** The last position in ascending `values` that is at or before `value`, or the first. */
function indexAt(values, value) {
  let [low, high] = [0, values.length - 1];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (values[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

function legendKey(colourName, text, isFaint = false) {
  const key = element("span", { className: isFaint ? "key faint" : "key" }, text);
  key.style.setProperty("--key", `var(--${colourName})`);
  return key;
}

class Chart {
  #options;
  #tooltip = element("div", { className: "tooltip", hidden: true });
  #resizes;
  #keys;
  #remark = element("span", { className: "remark" });
  #repaint = () => this.plot.redraw(true, true);

  /**
   * Fills `box`. Only `height` is required.
   *
   * - `series`: as in SERIES. One with `isRight` has the right-hand axis; one with no `label` is not named. One with
   *   a `bandOpacity` is shaded down to the next. One that `isOnTopOfNext` stands for its excess over the next.
   * - `zone()`: makes x a time. Charts with the same `group` share a cursor.
   * - `yRange`, `yAxis`: as in uPlot. `draw(plot)` paints over the series.
   * - `describe(x, y)`: the tooltip's lines, in place of the series' values.
   * - `onZoom(from, to)`: called after a drag, and with nothing after a double click.
   */
  constructor(box, options) {
    this.#options = options = { series: [], ...options };
    this.box = box;
    this.legend = element("div", { className: "row legend" });
    this.#keys = options.series.map((it) => it.label && legendKey(it.colour, it.label, Boolean(it.bandOpacity)));
    this.legend.append(...this.#keys.filter(Boolean), this.#remark);
    box.replaceChildren(this.legend);
    this.plot = new uPlot(this.#plotOptions(), null, box);
    this.plot.over.append(this.#tooltip);
    this.#resizes = new ResizeObserver(() => this.#fit());
    this.#resizes.observe(box);
    darkScheme.addEventListener("change", this.#repaint);
  }

  /** Shows a column of values for each series, over the whole of `x` or from `from` to `to`. */
  show(x, columns, from = x[0], to = x.at(-1)) {
    this.#keys.forEach((key, index) => key && (key.hidden = columns[index].every((value) => value === null)));
    this.plot.batch(() => {
      // uPlot draws no axes without a series.
      this.plot.setData([x, ...(columns.length ? columns : [x.map(() => 0)])], false);
      this.plot.setScale("x", { min: from, max: to });
    });
  }

  /** Ends the legend with a few words, such as the unit. */
  remark(text) {
    say(this.#remark, text);
  }

  destroy() {
    this.#resizes.disconnect();
    darkScheme.removeEventListener("change", this.#repaint);
    this.plot.destroy();
  }

  #fit() {
    const width = this.box.clientWidth;
    if (width > 0 && width !== this.plot.width) this.plot.setSize({ width, height: this.#options.height });
  }

  #plotOptions() {
    const { height, series, group, yRange, draw, onZoom, rightMargin = 18 } = this.#options;
    const zoomToSelection = (plot) => {
      const { left, width } = plot.select;
      if (width > 3) onZoom(plot.posToVal(left, "x"), plot.posToVal(left + width, "x"));
      plot.setSelect({ width: 0, height: 0 }, false);
    };
    const symmetric = (_, low, high) => [-1.05, 1.05].map((side) => side * (Math.max(-low, high) || 1));
    return {
      width: this.box.clientWidth || 300,
      height,
      padding: [10, series.some((it) => it.isRight) ? 0 : rightMargin, 0, 0],
      legend: { show: false },
      scales: { x: { time: false }, y: { range: yRange }, right: { range: symmetric } },
      axes: this.#axes(),
      series: [{}, ...(series.length ? series.map(plotSeries) : [{ paths: () => null, points: { show: false } }])],
      bands: series.flatMap(plotBand),
      cursor: {
        y: false,
        points: { show: false },
        drag: { x: Boolean(onZoom), y: false, setScale: false },
        bind: { dblclick: () => () => onZoom?.() },
        sync: group && { key: group, filters: { pub: (type) => type === "mousemove" } },
      },
      hooks: {
        setCursor: [() => this.#showTooltip()],
        setSelect: onZoom ? [zoomToSelection] : [],
        draw: draw ? [draw] : [],
      },
    };
  }

  #axes() {
    const { zone, series, yAxis } = this.#options;
    const axis = {
      font: AXIS_FONT,
      stroke: () => colour("muted"),
      grid: { stroke: () => colour("grid"), width: 1 },
      ticks: { show: false },
      values: (_, ticks) => ticks.map(compact),
    };
    const times = zone && {
      splits: (plot, _, from, to) => zone().ticks(from, to, Math.max(3, (plot.width - AXIS_WIDTH) / TICK_SPACE)),
      values: (_, ticks) => zone().tickLabels(ticks),
    };
    const right = { ...axis, scale: "right", side: 1, size: AXIS_WIDTH, grid: { show: false } };
    return [
      { ...axis, size: 26, ...times },
      { ...axis, size: AXIS_WIDTH, ...yAxis },
      ...(series.some((it) => it.isRight) ? [right] : []),
    ];
  }

  #showTooltip() {
    const { plot } = this;
    if (!plot) return;
    const { left, top } = plot.cursor;
    const describe = this.#options.describe ?? ((x) => this.#describeSeries(x));
    const isPointedAt = left >= 0 && plot.data[0]?.length > 1 && plot.over.matches(":hover");
    const lines = isPointedAt ? describe(plot.posToVal(left, "x"), plot.posToVal(top, "y")) : [];
    this.#tooltip.hidden = lines.length === 0;
    if (this.#tooltip.hidden) return;
    this.#tooltip.replaceChildren(...lines.map((line) => element("div", {}, line)));
    const width = this.#tooltip.offsetWidth;
    const fitsOnTheRight = left + 12 + width <= plot.over.clientWidth;
    this.#tooltip.style.left = `${fitsOnTheRight ? left + 12 : Math.max(-AXIS_WIDTH, left - 12 - width)}px`;
  }

  /** The interval under the cursor: each step's value in it, and each line's at its end. */
  #describeSeries(x) {
    const [edges, ...columns] = this.plot.data;
    const index = Math.min(indexAt(edges, x), edges.length - 2);
    const values = this.#options.series.flatMap((series, column) => {
      const [value, next] = [0, 1].map((offset) => columns[column + offset]?.[series.isStep ? index : index + 1]);
      if (!series.label || value == null) return [];
      return [legendKey(series.colour, `${series.label} ${valueWords(series, value, next)}`)];
    });
    return [intervalWords(this.#options.zone(), edges[index], edges[index + 1]), ...values];
  }
}

function valueWords({ format = amount, bandOpacity, isOnTopOfNext }, value, next) {
  if (bandOpacity) return `${format(next)} to ${format(value)}`;
  return format(isOnTopOfNext ? value - next : value);
}

function intervalWords(zone, start, end) {
  return `${zone.stamp(start)} – ${end - start < 23 * HOUR ? zone.clock(end) : zone.stamp(end)}`;
}

/** uPlot counts x as series 0. */
function plotBand({ colour: name, bandOpacity }, index) {
  return bandOpacity ? [{ series: [index + 1, index + 2], fill: () => colour(name, bandOpacity) }] : [];
}

function plotSeries({ colour: name, isStep, isRight, fill, dash, width = 1.5 }) {
  return {
    scale: isRight ? "right" : "y",
    stroke: () => colour(name),
    fill: fill && (() => colour(name, fill)),
    fillTo: 0,
    width,
    dash,
    paths: isStep ? uPlot.paths.stepped({ align: 1 }) : uPlot.paths.linear(),
    points: { show: false },
  };
}

/** Paints within the plot's area, in device pixels, and leaves the canvas's settings as uPlot had them. */
function paint(plot, painter) {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  ctx.font = AXIS_FONT.replace(/[\d.]+/, (size) => size * uPlot.pxRatio);
  painter(ctx, (value, scale = "x") => Math.round(plot.valToPos(value, scale, true)));
  ctx.restore();
}
