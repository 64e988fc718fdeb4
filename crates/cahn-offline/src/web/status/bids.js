// A bid curve, with a mark at one price.

const FAINT_TRADES = [SERIES.sold, SERIES.bought].map((it) => ({ ...it, fill: 0.45 }));

class BidChart {
  #chart;
  #steps = [];
  #mark;

  constructor(box) {
    this.#chart = new Chart(box, {
      height: 170,
      series: [...FAINT_TRADES, { colour: "price", isStep: true }],
      // The room above is for the mark's label.
      yRange: (_, low, high) => [-1.1, 1.4].map((side) => side * (Math.max(-low, high) || 1)),
      draw: (plot) => this.#drawMark(plot),
      describe: (price) => bidWords(this.#steps.findLast((it) => (it.from_price ?? price) <= price)),
    });
  }

  hide() {
    this.#chart.box.hidden = true;
  }

  /** `word` says what `price` is. */
  show(curve, price, word) {
    this.#steps = curve;
    this.#mark = price == null ? undefined : { price, word };
    this.#chart.box.hidden = false;
    const turns = curve.slice(1).map((step) => step.from_price);
    const centre = price ?? turns[0] ?? 0;
    const [low, high] = [Math.min(centre, ...turns), Math.max(centre, ...turns)];
    const margin = 0.2 * (high - low || Math.abs(centre) || 1);
    const line = steps(curve.map((step) => step.net_sale));
    this.#chart.show([low - margin, ...turns, high + margin], [...bothSides(curve), line]);
    this.#chart.box.ariaLabel = curve.map((step) => bidWords(step).join(": ")).join(". ");
  }

  #drawMark(plot) {
    if (!this.#mark) return;
    const { price, word } = this.#mark;
    const { top, height, left, width } = plot.bbox;
    paint(plot, (canvas, position) => {
      const isOnTheRight = position(price) > left + width / 2;
      canvas.fillStyle = colour("accent");
      canvas.fillRect(position(price), top, uPlot.pxRatio, height);
      Object.assign(canvas, { textAlign: isOnTheRight ? "right" : "left", textBaseline: "top" });
      canvas.fillText(`  ${word} ${money(price)}  `, position(price), top + 4 * uPlot.pxRatio);
    });
  }
}

/** The curve of the coming period, and the last one that cleared. */
class BidsView {
  #zone;
  #coming = new BidChart(find("#bid-chart"));
  #cleared = new BidChart(find("#cleared-chart"));

  constructor(zone) {
    this.#zone = zone;
  }

  show(asset, decision) {
    // Until the gate, earlier curves may still be open, which leaves a preview little room to offer.
    this.#showComing(asset.offers_curve ? (asset.last ?? decision) : decision, asset.offers_curve);
    find("#cleared").hidden = !asset.offers_curve;
    this.#showCleared(asset.next?.cleared?.at(-1) ?? asset.last?.cleared?.at(-1), asset.units);
  }

  #showComing(decision, isOffered) {
    const curve = decision?.bid_curve;
    find("#bid").hidden = !curve;
    if (!curve) return;
    const offer = `What was offered to ${curve.market} for ${this.#zone().brief(seconds(decision.start))}.`;
    const what = isOffered ? offer : `The best trade at each ${curve.market} price.`;
    say(find("#bid-note"), what + (curve.is_exact ? "" : " Not every step is proven best."));
    this.#coming.show(curve.steps, expectedPrice(decision), "expected");
  }

  #showCleared(cleared, units) {
    if (!cleared) {
      this.#cleared.hide();
      return say(find("#cleared-note"), "None has cleared lately.");
    }
    const trade = tradeWords(cleared.net_sale);
    const price = withUnit(money(cleared.price), units.price);
    say(find("#cleared-note"), `${this.#zone().brief(seconds(cleared.start))}: ${trade} at ${price}.`);
    this.#cleared.show(cleared.steps, cleared.price, "cleared");
  }
}

/** A policy expects the price of its market state, which need not be the forecast. */
const expectedPrice = (decision) => decision?.policy?.price ?? decision?.price;

/** Sales above the axis, and purchases below. */
function bothSides(trades) {
  return [Math.max, Math.min].map((side) => steps(trades.map((trade) => side(trade.net_sale, 0))));
}

function bidWords({ from_price: price, net_sale: netSale }) {
  return [price == null ? "At lower prices" : `From ${money(price)}`, tradeWords(netSale)];
}
