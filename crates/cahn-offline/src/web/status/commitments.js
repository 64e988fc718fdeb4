// What an asset is bound to: positions, open orders, reserves sold, and the desk's notices.

const MOST_ROWS = 50;
const RELATIONS = { at_least: "at least", at_most: "at most", equals: "exactly" };

/** Fills a table's body with `cellsOf` each of the first items. */
function fillRows(body, items, cellsOf, ifNone) {
  const row = (item) => element("tr", {}, ...cellsOf(item).map((cell) => element("td", {}, cell)));
  const colSpan = body.closest("table").tHead.rows[0].cells.length;
  const remark = (text) => element("tr", {}, element("td", { colSpan, className: "muted" }, text));
  const rows = items.slice(0, MOST_ROWS).map(row);
  if (items.length === 0) rows.push(remark(ifNone));
  else if (items.length > rows.length) rows.push(remark(`And ${amount(items.length - rows.length)} more.`));
  fill(body, rows);
}

const byStart = (items) => items.toSorted((a, b) => seconds(a.start) - seconds(b.start));

/** The desk's outage is a derating to 0. */
function isOutage({ type, max_sell_rate: sell, max_buy_rate: buy, capacity }) {
  return type === "derating" && capacity == null && !sell && !buy;
}

function noticeWords(notice, units) {
  const rate = (value) => withUnit(amount(value), units.rate);
  const quantity = (value) => withUnit(amount(value), units.quantity);
  const listed = (...parts) => parts.filter(Boolean).join(", ");
  const { vendor, max_sell_rate: sell, max_buy_rate: buy, capacity } = notice;
  const withVendor = vendor ? ` with ${vendor}` : "";
  if (isOutage(notice)) {
    const sides = [buy === 0 && "buying", sell === 0 && "selling"].filter(Boolean);
    return `Outage: no ${sides.join(" or ")}${withVendor}`;
  }
  switch (notice.type) {
    case "position":
      return `Position: ${notice.side} ${quantity(notice.quantity)}${withVendor} at ${money(notice.price)}`;
    case "derating":
      return `Derating${withVendor}: ${listed(
        sell != null && `sells at most ${rate(sell)}`,
        buy != null && `buys at most ${rate(buy)}`,
        capacity != null && `holds at most ${quantity(capacity)}`,
      )}`;
    case "reserve":
      return `Reserve: ${listed(
        notice.stock && `${quantity(notice.stock)} of stock`,
        notice.headroom && `${quantity(notice.headroom)} of room`,
        notice.sell_rate && `${rate(notice.sell_rate)} to sell`,
        notice.buy_rate && `${rate(notice.buy_rate)} to buy`,
      )}`;
    case "target":
      return `Target: a stock of ${RELATIONS[notice.relation]} ${quantity(notice.stock)}`;
    case "inflow":
      return `Inflow: ${rate(notice.rate)}`;
    default:
      return notice.type;
  }
}

class CommitmentsView {
  #zone;

  constructor(zone) {
    this.#zone = zone;
  }

  show(asset) {
    this.#showNotices(asset);
    this.#showPositions(asset);
    this.#showOrders(asset);
    this.#showAwards(asset);
  }

  #showNotices({ notices, units }) {
    const zone = this.#zone();
    const item = (notice) => {
      const [start, end] = [notice.start, notice.end].map((stamp) => zone.brief(seconds(stamp)));
      const time = notice.start === notice.end ? `at ${start}` : `${start} to ${end}`;
      const remark = element("div", { className: "muted" }, `${time} · ${notice.id}`);
      return element("li", { className: isOutage(notice) ? "outage" : "" }, noticeWords(notice, units), remark);
    };
    const items = byStart(notices).slice(0, MOST_ROWS).map(item);
    if (notices.length > MOST_ROWS) items.push(element("li", {}, `And ${amount(notices.length - MOST_ROWS)} more.`));
    find("#notices").hidden = notices.length === 0;
    fill(find("#notice-list"), items);
  }

  #showPositions({ trades_ahead: tradesAhead, positions }) {
    const periods = positions.map((it) => ({ start: seconds(it.start), end: seconds(it.end), netSale: it.net_sale }));
    find("#positions").hidden = !tradesAhead;
    fillRows(find("#position-rows"), tradeRuns(periods), (run) => runCells(this.#zone(), run), "No position is held.");
  }

  #showOrders({ trades_ahead: tradesAhead, open_orders: open, recent_orders: recent }) {
    const terms = (order) => [
      this.#zone().brief(seconds(order.start)),
      order.market,
      tradeCell(order.side === "sell" ? order.quantity : -order.quantity),
      money(order.limit_price),
    ];
    find("#orders").hidden = !tradesAhead && open.length === 0;
    find("#sent").hidden = recent.length === 0;
    fillRows(find("#order-rows"), byStart(open), (it) => [...terms(it), amount(it.filled)], "No order is open.");
    fillRows(find("#sent-rows"), recent.toReversed(), (it) => [...terms(it), it.reason], "");
  }

  #showAwards({ awards, reserves, units }) {
    const cellsOf = ({ start, end, product, rate }) => [
      this.#zone().brief(seconds(start)),
      lengthWords(seconds(start), seconds(end)),
      product,
      withUnit(amount(rate), units.rate),
    ];
    find("#awards").hidden = reserves.length === 0;
    fillRows(find("#award-rows"), byStart(awards.filter((it) => it.rate > 0)), cellsOf, "None is sold.");
  }
}
