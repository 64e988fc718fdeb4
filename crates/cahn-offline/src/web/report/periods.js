// One asset's periods, and the few hundred points that stand for those in view.

class Periods {
  constructor({ zone, offsets, period, start, lengths, columns, sources, reserves, lanes, site, units }) {
    Object.assign(this, { zone: new Zone(zone, offsets), period, lanes, site, units });
    this.edges = [start];
    for (const [length, count] of lengths) {
      for (let done = 0; done < count; done++) this.edges.push(this.edges.at(-1) + length);
    }
    this.count = this.edges.length - 1;
    for (const [name, column] of Object.entries(columns)) this[name] = unscaled(column);
    this.sources = sources.map((source) => ({ ...source, values: unscaled(source) }));
    this.reserves = reserves.map((product) => ({ ...product, values: unscaled(product) }));
  }

  /** The periods from `from` to `to`, in groups of a round length, and no more groups than `most`. */
  view(from, to, most) {
    const [first, last] = [indexAt(this.edges, from), Math.min(indexAt(this.edges, to - 1e-3), this.count - 1)];
    const least = Math.ceil((last + 1 - first) / most);
    const round = ROUND_SPANS.find((span) => span % this.period === 0 && span / this.period >= least);
    const size = round && least > 1 ? round / this.period : least;
    const cuts = [first - (first % size)];
    while (cuts.at(-1) <= last) cuts.push(Math.min(cuts.at(-1) + size, this.count));
    return new View(this, size, cuts);
  }
}

class View {
  /** `cuts` are the positions of the edges between groups of `size` periods. */
  constructor(periods, size, cuts) {
    Object.assign(this, { size, cuts });
    this.edges = this.atEdges(periods.edges);
  }

  atEdges(values) {
    return this.cuts.map((cut) => values[cut]);
  }

  /** A step for each group, made by `summarise` from the values that it has. */
  steps(values, summarise) {
    const groups = this.cuts.slice(1).map((end, index) => values.slice(this.cuts[index], end));
    const known = groups.map((group) => group.filter((value) => value !== null));
    return steps(known.map((group) => (group.length ? summarise(group) : null)));
  }

  /** The highest, the lowest and the mean. */
  spread(values) {
    return [highest, lowest, mean].map((summarise) => this.steps(values, summarise));
  }
}

const unscaled = ({ scale, values }) => values.map((value) => (value === null ? null : value / scale));
const mean = (values) => total(values) / values.length;
const highest = (values) => values.reduce((a, b) => Math.max(a, b));
const lowest = (values) => values.reduce((a, b) => Math.min(a, b));

/** It has a value at each edge. */
function runningTotal(values) {
  let sum = 0;
  return [0, ...values.map((value) => (sum += value))];
}
