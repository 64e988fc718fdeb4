// One asset: its figures, warnings and pending constraints.

const STAMP = /\d{4}-\d\d-\d\dT[\d:.]+Z/g;

class AssetView {
  #zone;
  #plan;

  constructor(zone) {
    this.#zone = zone;
    this.#plan = new PlanView(zone);
  }

  show(asset, address) {
    const status = statusOf(asset);
    const gate = asset.next_gate && `Next gate ${this.#zone().stamp(seconds(asset.next_gate))}`;
    this.#showHeading(asset.name, status, asset.owned ? "" : "This instance does not decide for it. Ask its owner.");
    say(find("#gate"), gate ?? "");
    find("#json").href = address;
    if (!asset.owned) return;

    // With no preview, as when a replay has ended, the last decision's plan is still the latest.
    const latest = asset.next ?? asset.last;
    this.#showFigures(asset, latest);
    this.#showWarnings(asset);
    this.#showPending(asset.last);
    this.#plan.show(latest);
  }

  showUnknown(name) {
    this.#showHeading(name, "unknown", "The configuration has no asset of this name.");
    say(find("#gate"), "");
    find("#json").removeAttribute("href");
  }

  #showHeading(name, status, absence) {
    document.title = `${name} · Cahn`;
    say(find("#name"), name);
    say(find("#status"), status, STATUS_TONES[status]);
    say(find("#absence"), absence);
    find("#asset").hidden = false;
    find("#absence").hidden = !absence;
    find("#position").hidden = Boolean(absence);
  }

  #showFigures(asset, latest) {
    const bounds = `Bounds ${amount(asset.min_stock)} to ${amount(asset.max_stock)}`;
    showFigure("#stock", amount(asset.stock), bounds, isOutOfBounds(asset) ? "bad" : undefined);
    fillGauge(find("#stock .gauge"), asset);
    this.#showDecision("#next", asset.next, "preview", "Nothing to decide now");
    this.#showDecision("#last", asset.last, asset.last?.status, "None by this instance yet");
    showFigure("#price", money(latest?.price), latest ? this.#periodWords(latest) : "");
    showFigure("#value", money(latest?.marginal_value), "Of a unit of stock");
    showFigure("#profit", money(asset.expected_profit), `Realised ${money(asset.realised_profit)}`);
  }

  #showDecision(figure, decision, remark, otherwise) {
    if (!decision) return showFigure(figure, NOTHING, otherwise);
    const [sold, bought] = [decision.sell, decision.buy].map((side) => Object.values(side).reduce((a, b) => a + b, 0));
    const words = [sold, -bought].filter(Boolean).map(tradeWords).join(", ") || tradeWords(0);
    showFigure(figure, words, `${this.#periodWords(decision)} ${remark}`, tradeTone(sold - bought));
    const deals = ["sell", "buy"].flatMap((side) => Object.entries(decision[side]).map((deal) => [side, ...deal]));
    find(figure).title = deals.map(([side, vendor, size]) => `${side} ${amount(size)} (${vendor})`).join("\n");
  }

  #periodWords(decision) {
    const [zone, start, end] = [this.#zone(), seconds(decision.start), seconds(decision.end)];
    return end - start < 23 * HOUR ? `${zone.clock(start)}–${zone.clock(end)}` : zone.date(start);
  }

  #showWarnings({ last, next }) {
    const lastWarnings = last?.warnings ?? [];
    const isNew = (warning) => !lastWarnings.some((earlier) => earlier.code === warning.code);
    const notice = (when) => (warning) =>
      element("p", { className: "notice", tone: "warn" }, `${when} decision: ${this.#inZone(warning.message)}`);
    const coming = (next?.warnings ?? []).filter(isNew);
    fill(find("#warnings"), [...lastWarnings.map(notice("Last")), ...coming.map(notice("Next"))]);
  }

  /** Those of the last decision: a preview obliges nothing. */
  #showPending(last) {
    const { pending = [], binding = [] } = last ?? {};
    const note = pending.length ? "What the decisions so far oblige it to do." : "Nothing is owed to later periods.";
    say(find("#pending-note"), last ? note : "They show once this instance has decided.");
    const item = ({ rule, text }) =>
      element("li", {}, this.#inZone(text), element("div", { className: "muted" }, rule));
    fill(find("#pending"), pending.map(item));
    const limits = binding.map((limit) => element("span", { className: "pill" }, limit));
    fill(find("#binding"), limits.length ? [element("small", {}, "Binding"), ...limits] : []);
  }

  #inZone(text) {
    const zone = this.#zone();
    const shorten = (time) => `${zone.day(time)} ${zone.clock(time)}`;
    return text.replace(STAMP, (stamp) => (Number.isNaN(seconds(stamp)) ? stamp : shorten(seconds(stamp))));
  }
}

function showFigure(selector, value, remark, tone) {
  const [, main, aside] = find(selector).children;
  say(main, value, tone);
  say(aside, remark);
}
