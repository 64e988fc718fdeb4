// The flows at a site, as rates: the plant behind, and the store and the meter in front.

const SITE_FLOWS = ["generation", "curtailment", "load", "store_flow", "meter_flow"];
const METER_SERIES = [
  { label: "Curtailed", colour: "bad", isStep: true, fill: 0.35, width: 0, isOnTopOfNext: true },
  { label: "Generated", colour: "sun", isStep: true, fill: 1, width: 0 },
  { label: "Load", colour: "muted", isStep: true, fill: 0.3, width: 0, format: (it) => amount(Math.abs(it)) },
  { label: "Store", colour: "stock", isStep: true, format: (it) => flowWords(it, "discharges", "charges") },
  { label: "Meter", colour: "price", isStep: true, format: (it) => flowWords(it, "exports", "imports") },
];

function flowWords(flow, outwards, inwards) {
  return flow === 0 ? "idle" : `${flow > 0 ? outwards : inwards} ${amount(Math.abs(flow))}`;
}

class MeterChart {
  #limits = {};

  constructor(box, options) {
    this.chart = new Chart(box, {
      height: 200,
      series: METER_SERIES,
      yRange: fromZero,
      draw: (plot) => this.#drawLimits(plot),
      ...options,
    });
  }

  /** Each of `rates` is a column of steps. `limits` has the site's `export_limit` and `import_limit`. */
  show(edges, rates, limits, from, to) {
    this.#limits = limits;
    const { generation, curtailment, load, store_flow: store, meter_flow: meter } = rates;
    const used = generation.map((rate, index) => (rate === null ? null : rate - curtailment[index]));
    const drawn = load.map((rate) => (rate === null ? null : -rate));
    const ifAny = (column, parts = column) => (parts.some(Boolean) ? column : column.map(() => null));
    this.chart.show(edges, [ifAny(generation, curtailment), ifAny(used), ifAny(drawn), store, meter], from, to);
  }

  #drawLimits(plot) {
    const { export_limit: most, import_limit: least } = this.#limits;
    const { left, width } = plot.bbox;
    paint(plot, (canvas, position) => {
      Object.assign(canvas, { strokeStyle: colour("muted"), lineWidth: uPlot.pxRatio });
      canvas.setLineDash([2 * uPlot.pxRatio, 4 * uPlot.pxRatio]);
      for (const rate of [most, least && -least].filter(Boolean)) {
        canvas.beginPath();
        canvas.moveTo(left, position(rate, "y"));
        canvas.lineTo(left + width, position(rate, "y"));
        canvas.stroke();
      }
    });
  }
}
