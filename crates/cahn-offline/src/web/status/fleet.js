// The list of assets. Only one page of it is in the document, however large the fleet.

const ASSETS_A_PAGE = 50;
/** Worst first. */
const STATUS_TONES = {
  missed: "bad",
  "out of bounds": "bad",
  degraded: "bad",
  held: "warn",
  paused: "warn",
  feasible: "warn",
  waiting: undefined,
  elsewhere: undefined,
  optimal: "good",
};
const STATUS_RANKS = Object.keys(STATUS_TONES);

function isOutOfBounds({ stock, min_stock: min, max_stock: max }) {
  const slack = 1e-6 * max;
  return stock < min - slack || stock > max + slack;
}

function statusOf(asset) {
  if (!asset.owned) return "elsewhere";
  if (asset.paused) return "paused";
  return isOutOfBounds(asset) ? "out of bounds" : (asset.status ?? "waiting");
}

function fillGauge(gauge, { stock = 0, max_stock: max }) {
  gauge.firstElementChild.style.width = `${max > 0 ? 100 * clamp(stock / max, 0, 1) : 0}%`;
}

const compareNames = new Intl.Collator("en", { numeric: true }).compare;
const ORDERS = {
  name: () => 0,
  trouble: (a, b) => STATUS_RANKS.indexOf(statusOf(a)) - STATUS_RANKS.indexOf(statusOf(b)),
  profit: (a, b) => b.owned - a.owned || b.expected_profit - a.expected_profit,
};

class Fleet {
  assets = [];
  #chosen;
  #page = 0;

  constructor() {
    const turnTo = (page) => {
      this.#page = page;
      this.#render();
      find("#assets").scrollTop = 0;
    };
    for (const control of ["#search", "#order"]) find(control).addEventListener("input", () => turnTo(0));
    find("#earlier").addEventListener("click", () => turnTo(this.#page - 1));
    find("#later").addEventListener("click", () => turnTo(this.#page + 1));
  }

  show(assets) {
    this.assets = assets.sort((a, b) => compareNames(a.name, b.name));
    const troubled = assets.filter((asset) => ["bad", "warn"].includes(STATUS_TONES[statusOf(asset)])).length;
    find("#fleet").hidden = assets.length < 2;
    say(find("#fleet-health"), troubled ? `${amount(troubled)} not optimal` : "", "warn");
    this.#render();
  }

  choose(name) {
    if (name === this.#chosen) return;
    this.#chosen = name;
    this.#render();
  }

  #render() {
    const sought = find("#search").value.trim().toLowerCase();
    const found = this.assets.filter(
      (asset) => asset.name.toLowerCase().includes(sought) || statusOf(asset) === sought,
    );
    found.sort(ORDERS[find("#order").value]);
    const lastPage = Math.max(0, Math.ceil(found.length / ASSETS_A_PAGE) - 1);
    this.#page = clamp(this.#page, 0, lastPage);
    const first = this.#page * ASSETS_A_PAGE;
    const shown = found.slice(first, first + ASSETS_A_PAGE);

    // Rows are reused, so that a refresh takes neither the focus nor a click under way.
    const list = find("#assets");
    while (list.children.length > shown.length) list.lastChild.remove();
    shown.forEach((asset, index) => this.#fillRow(list.children[index] ?? list.appendChild(emptyRow()), asset));
    const range = `${amount(first + 1)}–${amount(first + shown.length)} of ${amount(found.length)}`;
    say(find("#shown"), found.length ? range : "No asset matches");
    Object.assign(find("#earlier"), { disabled: this.#page === 0, hidden: lastPage === 0 });
    Object.assign(find("#later"), { disabled: this.#page === lastPage, hidden: lastPage === 0 });
  }

  #fillRow(row, asset) {
    const [name, status, gauge, profit] = row.children;
    Object.assign(row, { href: `#${new URLSearchParams({ asset: asset.name })}`, title: asset.name });
    row.setAttribute("aria-current", asset.name === this.#chosen);
    say(name, asset.name);
    say(status, statusOf(asset), STATUS_TONES[statusOf(asset)]);
    fillGauge(gauge, asset);
    say(profit, money(asset.expected_profit));
  }
}

function emptyRow() {
  const gauge = element("span", { className: "gauge" }, element("span", {}));
  return element("a", {}, element("b", {}), element("small", {}), gauge, element("small", {}));
}
