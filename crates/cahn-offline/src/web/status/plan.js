// A decision's plan and bid curve, as charts and as a table.

const MOST_LISTED_TRADES = 50;
const FAINT_TRADES = [SERIES.sold, SERIES.bought].map((it) => ({ ...it, fill: 0.45 }));

class PlanView {
  #zone;
  #prices;
  #stock;
  #bids;
  #decision;

  constructor(zone) {
    this.#zone = zone;
    const shared = { zone, group: "plan", rightMargin: AXIS_WIDTH };
    this.#prices = new Chart(find("#plan-chart"), {
      ...shared,
      height: 230,
      series: [...FAINT_TRADES.map((it) => ({ ...it, isRight: true })), SERIES.price],
    });
    this.#prices.legend.append("price on the left, quantity on the right");
    this.#stock = new Chart(find("#stock-chart"), {
      ...shared,
      height: 110,
      yAxis: { space: 24 },
      series: [SERIES.stock],
      yRange: (plot, low, high) => fromZero(plot, low, Math.max(high, this.#decision?.max_stock ?? 0)),
    });
    this.#bids = new Chart(find("#bid-chart"), {
      height: 170,
      series: [...FAINT_TRADES, { colour: "price", isStep: true }],
      // The room above is for the expected price's label.
      yRange: (_, low, high) => [-1.1, 1.4].map((side) => side * (Math.max(-low, high) || 1)),
      draw: (plot) => this.#markPrice(plot),
      describe: (price) => bidWords(this.#decision.bid_curve.steps.findLast((it) => (it.from_price ?? price) <= price)),
    });
  }

  show(decision) {
    this.#decision = decision;
    const plan = decision?.plan ?? [];
    find("#plan").hidden = plan.length === 0;
    const edges = planEdges(decision, plan);
    if (plan.length) {
      const prices = steps(plan.map((period) => period.price));
      this.#prices.show(edges, [...bothSides(plan), prices]);
      this.#stock.show(edges, [[decision.opening_stock, ...plan.map((period) => period.stock)]]);
    }
    const runs = tradeRuns(plan, edges);
    const rows = runs.slice(0, MOST_LISTED_TRADES).map((run) => this.#tradeRow(run));
    const remark = (text) => element("tr", {}, element("td", { colSpan: 4, className: "muted" }, text));
    if (runs.length === 0) rows.push(remark("No trade is planned."));
    else if (runs.length > rows.length) rows.push(remark(`And ${amount(runs.length - rows.length)} more.`));
    fill(find("#trades"), rows);
    this.#showBids(decision?.bid_curve, decision?.price);
  }

  #tradeRow({ start, end, netSale, cash }) {
    const zone = this.#zone();
    // Days that hold a clock change are still whole days.
    const days = Math.round((end - start) / DAY);
    const length = days > 1 && Math.abs(end - start - days * DAY) <= HOUR ? days * DAY : end - start;
    return element(
      "tr",
      {},
      element("td", {}, `${zone.day(start)} ${zone.clock(start)}`),
      element("td", {}, spanWords(length).replace(/ minutes?/, " min")),
      element("td", { tone: tradeTone(netSale) }, tradeWords(netSale)),
      element("td", {}, Number.isNaN(cash) ? NOTHING : money(cash / netSale)),
    );
  }

  #showBids(curve, price) {
    this.#bids.box.hidden = !curve;
    if (!curve) return say(find("#bid-note"), "This period has none.");
    const caveat = curve.is_exact ? "" : " Not every step is proven best.";
    say(find("#bid-note"), `The best trade at each ${curve.market} price.${caveat}`);
    const turns = curve.steps.slice(1).map((step) => step.from_price);
    const [low, high] = [Math.min(price, ...turns), Math.max(price, ...turns)];
    const margin = 0.2 * (high - low || Math.abs(price) || 1);
    const line = steps(curve.steps.map((step) => step.net_sale));
    this.#bids.show([low - margin, ...turns, high + margin], [...bothSides(curve.steps), line]);
    this.#bids.box.ariaLabel = curve.steps.map((step) => bidWords(step).join(": ")).join(". ");
  }

  #markPrice(plot) {
    const price = this.#decision?.price;
    if (price == null) return;
    const { top, height, left, width } = plot.bbox;
    paint(plot, (canvas, position) => {
      const isOnTheRight = position(price) > left + width / 2;
      canvas.fillStyle = colour("accent");
      canvas.fillRect(position(price), top, uPlot.pxRatio, height);
      Object.assign(canvas, { textAlign: isOnTheRight ? "right" : "left", textBaseline: "top" });
      canvas.fillText(`  expected ${money(price)}  `, position(price), top + 4 * uPlot.pxRatio);
    });
  }
}

/** A plan gives only its periods' starts, so the last period is taken to be as long as the first. */
function planEdges(decision, plan) {
  const starts = plan.map((period) => seconds(period.start));
  return plan.length ? [...starts, starts.at(-1) + seconds(decision.end) - seconds(decision.start)] : [];
}

/** Sales above the axis, and purchases below. */
function bothSides(trades) {
  return [Math.max, Math.min].map((side) => steps(trades.map((trade) => side(trade.net_sale, 0))));
}

function bidWords({ from_price: price, net_sale: netSale }) {
  return [price == null ? "At lower prices" : `From ${money(price)}`, tradeWords(netSale)];
}

/** Neighbouring periods on the same side, taken together. `cash` is NaN if one has no price. */
function tradeRuns(plan, edges) {
  const runs = [];
  plan.forEach(({ net_sale: netSale, price }, index) => {
    if (netSale === 0) return;
    const goesOn = Math.sign(plan[index - 1]?.net_sale) === Math.sign(netSale);
    if (!goesOn) runs.push({ start: edges[index], netSale: 0, cash: 0 });
    const run = runs.at(-1);
    run.end = edges[index + 1];
    run.netSale += netSale;
    run.cash += netSale * (price ?? NaN);
  });
  return runs;
}
