// One asset: its figures, warnings and pending constraints.

const STAMP = /\d{4}-\d\d-\d\dT[\d:.]+Z/g;

class AssetView {
  #zone;
  #plan;
  #bids;
  #commitments;

  constructor(zone) {
    this.#zone = zone;
    this.#plan = new PlanView(zone);
    this.#bids = new BidsView(zone);
    this.#commitments = new CommitmentsView(zone);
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
    this.#plan.show(asset, latest);
    this.#bids.show(asset, latest);
    this.#commitments.show(asset);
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
    const { units, next, last } = asset;
    showFigure("#stock", amount(asset.stock), {
      unit: units.quantity,
      remark: `Bounds ${amount(asset.min_stock)} to ${amount(asset.max_stock)}`,
      tone: isOutOfBounds(asset) ? "bad" : undefined,
    });
    fillGauge(find("#stock .gauge"), asset);
    this.#showDecision("#next", next, units, next ? "preview" : "Nothing to decide now");
    this.#showDecision("#last", last, units, last?.status ?? "None by this instance yet");
    showFigure("#price", money(expectedPrice(latest)), {
      unit: units.price,
      remark: latest && this.#periodWords(latest),
    });
    showFigure("#value", money(latest?.marginal_value), { unit: units.price, remark: "Of a unit of stock" });
    showFigure("#profit", money(asset.expected_profit), {
      unit: units.currency,
      remark: `Realised ${money(asset.realised_profit)}`,
    });
  }

  #showDecision(figure, decision, units, remark) {
    if (!decision) return showFigure(figure, NOTHING, { remark });
    const [sold, bought] = [decision.sell, decision.buy].map((side) => total(Object.values(side)));
    const words = [sold, -bought].filter(Boolean).map(tradeWords).join(", ");
    showFigure(figure, words || tradeWords(0), {
      unit: words && units.quantity,
      remark: `${this.#periodWords(decision)} ${remark}`,
      tone: tradeTone(sold - bought),
    });
    const deals = ["sell", "buy"].flatMap((side) => Object.entries(decision[side]).map((deal) => [side, ...deal]));
    find(figure).title = deals.map(([side, vendor, size]) => `${side} ${amount(size)} (${vendor})`).join("\n");
  }

  #periodWords(decision) {
    const [zone, start, end] = [this.#zone(), seconds(decision.start), seconds(decision.end)];
    return end - start < 23 * HOUR ? `${zone.clock(start)}–${zone.clock(end)}` : zone.date(start);
  }

  #showWarnings({ last, next, undeliverable, units }) {
    const lastWarnings = last?.warnings ?? [];
    const isNew = (warning) => !lastWarnings.some((earlier) => earlier.code === warning.code);
    const notice = (when) => (warning) =>
      element("p", { className: "notice", tone: "warn" }, `${when} decision: ${this.#inZone(warning.message)}`);
    const coming = (next?.warnings ?? []).filter(isNew);
    const notices = [...lastWarnings.map(notice("Last")), ...coming.map(notice("Next"))];
    if (undeliverable > 0) {
      const text = `${withUnit(amount(undeliverable), units.quantity)} of the position cannot be delivered or traded back.`;
      notices.unshift(element("p", { className: "notice", tone: "bad" }, text));
    }
    fill(find("#warnings"), notices);
  }

  /** Those of the last decision: a preview obliges nothing. */
  #showPending(last) {
    const { pending = [], binding = [] } = last ?? {};
    const note = pending.length ? "What the decisions so far oblige it to do." : "No rule binds later periods.";
    say(find("#pending-note"), last ? note : "They show once this instance has decided.");
    const item = ({ rule, text }) =>
      element("li", {}, this.#inZone(text), element("div", { className: "muted" }, rule));
    fill(find("#pending"), pending.map(item));
    const limits = binding.map((limit) => element("span", { className: "pill" }, limit));
    fill(find("#binding"), limits.length ? [element("small", {}, "Binding"), ...limits] : []);
  }

  #inZone(text) {
    const zone = this.#zone();
    return text.replace(STAMP, (stamp) => (Number.isNaN(seconds(stamp)) ? stamp : zone.brief(seconds(stamp))));
  }
}

function showFigure(selector, value, { unit, remark, tone }) {
  const [, main, aside] = find(selector).children;
  const parts = [element("span", { tone }, value)];
  if (unit && value !== NOTHING) parts.push(element("small", {}, unit));
  fill(main, parts);
  say(aside, remark ?? "");
}
