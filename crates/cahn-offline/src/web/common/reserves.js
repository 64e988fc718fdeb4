// The rate held for each reserve product, stacked: readiness to sell above the axis, and to buy below.

class ReserveChart {
  /** The layers in the order of drawing, outermost first. */
  #layers;
  #products;
  #rates;

  /** Each of `products` has a `name`, and says whether it `is_up` and `is_down`. */
  constructor(box, products, options) {
    const layers = products.map((product, index) => ({ ...product, index, colour: paletteColour(index) }));
    const side = (sign, members) => members.map((it, place) => ({ ...it, sign, under: members.slice(0, place + 1) }));
    const [up, down] = [layers.filter((it) => it.is_up), layers.filter((it) => it.is_down)];
    this.#layers = [...side(1, up).reverse(), ...side(-1, down).reverse()];
    this.#products = layers;
    this.chart = new Chart(box, {
      height: 160,
      series: this.#layers.map(({ colour }) => ({ colour, isStep: true, fill: 1, width: 0 })),
      yRange: fromZero,
      describe: (time) => this.#describe(options.zone(), time),
      ...options,
    });
    this.chart.legend.prepend(...layers.map((it) => legendKey(it.colour, it.name)));
  }

  /** `rates` has a column of steps for each product. */
  show(edges, rates, from, to) {
    this.#rates = rates;
    const heightOf = ({ sign, under }, step) => sign * total(under.map((it) => rates[it.index][step]));
    const columns = this.#layers.map((layer) => edges.map((_, step) => heightOf(layer, step)));
    this.chart.show(edges, columns, from, to);
  }

  #describe(zone, time) {
    const [edges] = this.chart.plot.data;
    const step = Math.min(indexAt(edges, time), edges.length - 2);
    const held = this.#products.map((it) => legendKey(it.colour, `${it.name} ${amount(this.#rates[it.index][step])}`));
    return [intervalWords(zone, edges[step], edges[step + 1]), ...held];
  }
}
