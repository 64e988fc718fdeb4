// The report's charts that are made of series. Each has its options, and gives its `columns` for a view.

/** A mean, within the band from the lowest value to the highest. */
function spreadSeries(series) {
  const edge = { ...series, label: undefined, isStep: true, fill: undefined, width: 0 };
  return [{ ...edge, bandOpacity: 0.2 }, edge, { ...series, isStep: true, fill: undefined, width: 1.25 }];
}

/** What has been added to a running total since the view began. */
const sinceStart = (view, totals) => view.atEdges(totals).map((value) => value - totals[view.cuts[0]]);

function profitChart(periods) {
  const hindsight = { label: "Hindsight", colour: "muted", dash: [5, 4], format: money };
  const profit = { label: "Profit", colour: "good", fill: 0.1, width: 2, format: money };
  const totals = [periods.profit, periods.hindsight].filter(Boolean).map(runningTotal);
  return {
    height: 240,
    unit: periods.units.currency,
    series: [profit, hindsight].slice(0, totals.length),
    columns: (view) => totals.map((values) => sinceStart(view, values)),
  };
}

function sourcesChart({ sources, units }) {
  const totals = sources.map((source) => runningTotal(source.values));
  return {
    height: 220,
    unit: units.currency,
    series: sources.map(({ name }, index) => ({ label: name, colour: paletteColour(index), width: 2, format: money })),
    columns: (view) => totals.map((values) => sinceStart(view, values)),
  };
}

function tradesChart(periods) {
  return {
    height: 150,
    unit: periods.units.quantity,
    series: [SERIES.sold, SERIES.bought],
    yRange: fromZero,
    columns: (view) => [view.steps(periods.sold, total), view.steps(periods.bought, (group) => -total(group))],
  };
}

/** The prices past which the offered curves traded, around the price at which they cleared. */
function offersChart(periods) {
  const threshold = (label, colour) => ({ label, colour, isStep: true, format: money });
  return {
    height: 210,
    unit: periods.units.price,
    series: [
      threshold("Sells from", "sell"),
      threshold("Buys below", "buy"),
      { ...SERIES.price, label: "Cleared at", width: 1 },
    ],
    columns: (view) => [periods.sells_from, periods.buys_below, periods.price].map((it) => view.steps(it, mean)),
  };
}

/** What came true, against the range that a policy expected. */
function expectedChart(series, columns, options) {
  const line = { ...series, isStep: true, fill: undefined, width: 1.25 };
  return {
    ...options,
    series: [line, ...rangeOf(line)],
    columns: (view) => columns.map((values) => view.steps(values, mean)),
  };
}

/** By the name of each one's box. The page has a box only for those that the run has the columns for. */
const LINE_CHARTS = {
  profit: profitChart,
  sources: sourcesChart,
  price: (periods) => ({
    height: 210,
    unit: periods.units.price,
    series: spreadSeries(SERIES.price),
    columns: (view) => view.spread(periods.price),
  }),
  trades: tradesChart,
  stock: (periods) => ({
    height: 150,
    unit: periods.units.quantity,
    series: spreadSeries({ ...SERIES.stock, label: "Closing stock" }),
    yRange: fromZero,
    columns: (view) => view.spread(periods.stock),
  }),
  offers: offersChart,
  "expected-price": ({ price, price_high: high, price_low: low, units }) =>
    expectedChart(SERIES.price, [price, high, low], { height: 190, unit: units.price }),
  "expected-stock": ({ stock, stock_high: high, stock_low: low, units }) =>
    expectedChart(SERIES.stock, [stock, high, low], { height: 150, unit: units.quantity, yRange: fromZero }),
};

/** Makes each chart that `box(name)` finds a place for. Each part has a `chart`, and can `show` a view. */
function makeCharts(periods, box, shared) {
  const parts = [];
  for (const [name, describe] of Object.entries(LINE_CHARTS).filter(([name]) => box(name))) {
    const { columns, unit, ...options } = describe(periods);
    const chart = new Chart(box(name), { ...shared, ...options });
    chart.remark(unit ?? "");
    parts.push({ chart, show: (view, from, to) => chart.show(view.edges, columns(view), from, to) });
  }
  if (box("reserves")) parts.push(reservesPart(periods, box("reserves"), shared));
  if (box("meter")) parts.push(meterPart(periods, box("meter"), shared));
  return parts;
}

function reservesPart({ reserves, units }, box, shared) {
  const held = new ReserveChart(box, reserves, shared);
  held.chart.remark(units.rate ?? "");
  const ratesIn = (view) => reserves.map((it) => view.steps(it.values, mean));
  return { chart: held.chart, show: (view, from, to) => held.show(view.edges, ratesIn(view), from, to) };
}

function meterPart(periods, box, shared) {
  const meter = new MeterChart(box, shared);
  meter.chart.remark(periods.units.rate ?? "");
  const ratesIn = (view) => Object.fromEntries(SITE_FLOWS.map((name) => [name, view.steps(periods[name], mean)]));
  return {
    chart: meter.chart,
    show: (view, from, to) => meter.show(view.edges, ratesIn(view), periods.site, from, to),
  };
}
