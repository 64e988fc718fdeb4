// A decision's plan, as charts and as a table.

const POSITION = { label: "Position", colour: "accent", isStep: true, dash: [4, 3], isRight: true, format: tradeWords };

class PlanView {
  #zone;
  #shared;
  #prices;
  #stock;
  #meter;
  #reserves;
  /** The products that the chart of reserves was made for, as JSON. */
  #products = "[]";
  #maxStock = 0;
  #outages = [];

  constructor(zone) {
    this.#zone = zone;
    this.#shared = { zone, group: "plan", rightMargin: AXIS_WIDTH };
    this.#prices = new Chart(find("#plan-chart"), {
      ...this.#shared,
      height: 230,
      series: [
        ...FAINT_TRADES.map((it) => ({ ...it, isRight: true })),
        POSITION,
        SERIES.price,
        ...rangeOf(SERIES.price),
      ],
      draw: (plot) => this.#shadeOutages(plot),
    });
    this.#stock = new Chart(find("#stock-chart"), {
      ...this.#shared,
      height: 110,
      yAxis: { space: 24 },
      // A fill under the mean would be taken for part of the range.
      series: [SERIES.stock, { ...SERIES.stock, label: "Mean stock", fill: undefined }, ...rangeOf(SERIES.stock)],
      yRange: (plot, low, high) => fromZero(plot, low, Math.max(high, this.#maxStock)),
    });
    this.#meter = new MeterChart(find("#meter-chart"), this.#shared);
  }

  show(asset, decision) {
    const plan = decision?.plan ?? [];
    const edges = planEdges(decision, plan);
    const hasPlan = plan.length > 0;
    find("#plan").hidden = !hasPlan;
    find("#meter").hidden = !hasPlan || !asset.site;
    find("#reserves").hidden = !hasPlan || asset.reserves.length === 0;
    say(find("#plan-title"), decision?.policy ? "What the policy expects" : "Plan against prices");
    if (hasPlan) this.#showTradesAndStock(asset, decision, edges);
    if (!find("#meter").hidden) this.#showMeter(asset, plan, edges);
    if (!find("#reserves").hidden) this.#showReserves(asset, plan, edges);
    say(find("#trades-title"), decision?.policy ? "Expected trades" : "Planned trades");
    this.#listTrades(plan, edges);
  }

  #listTrades(plan, edges) {
    const periods = plan.map(({ net_sale: netSale, price }, index) => {
      return { start: edges[index], end: edges[index + 1], netSale, price };
    });
    const meanPrice = ({ cash, netSale }) => (Number.isNaN(cash) ? NOTHING : money(cash / netSale));
    const cellsOf = (run) => [...runCells(this.#zone(), run), meanPrice(run)];
    fillRows(find("#trades"), tradeRuns(periods), cellsOf, "No trade is planned.");
  }

  #showTradesAndStock({ units, notices }, decision, edges) {
    const { plan, opening_stock: opening } = decision;
    const column = (name) => steps(plan.map((period) => period[name] ?? null));
    const ends = (name, end) => plan.map((_, index) => decision.policy?.ranges?.[index]?.[name]?.[end] ?? null);
    this.#maxStock = decision.max_stock;
    this.#outages = notices.filter(isOutage);

    const priceRange = [1, 0].map((end) => steps(ends("price", end)));
    this.#prices.show(edges, [...bothSides(plan), column("position"), column("price"), ...priceRange]);
    this.#prices.remark(`${units.price ?? "price"} on the left, ${units.quantity ?? "quantity"} on the right`);
    const stockRange = [1, 0].map((end) => [decision.policy?.ranges ? opening : null, ...ends("stock", end)]);
    const stocks = [opening, ...plan.map((period) => period.stock)];
    const none = stocks.map(() => null);
    this.#stock.show(edges, decision.policy ? [none, stocks, ...stockRange] : [stocks, none, ...stockRange]);
    this.#stock.remark(units.quantity ?? "");
  }

  #showMeter({ site, units }, plan, edges) {
    const rateOf = (name) => (period, index) => {
      const quantity = period.site?.[name] ?? null;
      return quantity === null ? null : (quantity * units.rate_seconds) / (edges[index + 1] - edges[index]);
    };
    const rates = Object.fromEntries(SITE_FLOWS.map((name) => [name, steps(plan.map(rateOf(name)))]));
    this.#meter.show(edges, rates, site);
    this.#meter.chart.remark(units.rate ?? "");
  }

  #showReserves({ reserves, units }, plan, edges) {
    if (JSON.stringify(reserves) !== this.#products) {
      this.#products = JSON.stringify(reserves);
      this.#reserves?.chart.destroy();
      this.#reserves = new ReserveChart(find("#reserve-chart"), reserves, this.#shared);
    }
    const ratesOf = ({ name }) => steps(plan.map((period) => ownValue(period.reserves, name) ?? 0));
    this.#reserves.show(edges, reserves.map(ratesOf));
    this.#reserves.chart.remark(units.rate ?? "");
  }

  #shadeOutages(plot) {
    const { top, height, left } = plot.bbox;
    paint(plot, (canvas, position) => {
      Object.assign(canvas, { textAlign: "left", textBaseline: "top" });
      for (const outage of this.#outages) {
        const [from, to] = [outage.start, outage.end].map((stamp) => position(seconds(stamp)));
        if (to <= left) continue;
        canvas.fillStyle = colour("bad", 0.12);
        canvas.fillRect(from, top, to - from, height);
        canvas.fillStyle = colour("bad");
        canvas.fillText(" outage", Math.max(from, left), top + 4 * uPlot.pxRatio);
      }
    });
  }
}

/** A plan gives only its periods' starts, so the last period is taken to be as long as the first. */
function planEdges(decision, plan) {
  const starts = plan.map((period) => seconds(period.start));
  return plan.length ? [...starts, starts.at(-1) + seconds(decision.end) - seconds(decision.start)] : [];
}

/** Neighbouring periods on the same side, taken together. `cash` is NaN if one has no price. */
function tradeRuns(periods) {
  const runs = [];
  for (const { start, end, netSale, price } of periods.filter((period) => period.netSale !== 0)) {
    const goesOn = runs.at(-1)?.end === start && Math.sign(runs.at(-1).netSale) === Math.sign(netSale);
    if (!goesOn) runs.push({ start, netSale: 0, cash: 0 });
    const run = runs.at(-1);
    run.end = end;
    run.netSale += netSale;
    run.cash += netSale * (price ?? NaN);
  }
  return runs;
}

/** When a run begins, how long it lasts, and what it trades. */
function runCells(zone, { start, end, netSale }) {
  return [zone.brief(start), lengthWords(start, end), tradeCell(netSale)];
}

function lengthWords(start, end) {
  // Days that hold a clock change are still whole days.
  const days = Math.round((end - start) / DAY);
  const length = days > 1 && Math.abs(end - start - days * DAY) <= HOUR ? days * DAY : end - start;
  return spanWords(length).replace(/ minutes?/, " min");
}

const tradeCell = (netSale) => element("span", { tone: tradeTone(netSale) }, tradeWords(netSale));
