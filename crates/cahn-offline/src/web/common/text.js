// Numbers and elements. Text goes into the page as text nodes, never as markup.

const NOTHING = "–";

const numberFormat = (options) => {
  const format = new Intl.NumberFormat("en-US", { signDisplay: "negative", ...options });
  return (number) => (number == null ? NOTHING : format.format(number));
};
const money = numberFormat({ minimumFractionDigits: 2, maximumFractionDigits: 2 });
const percent = numberFormat({ style: "percent", maximumFractionDigits: 1 });
const compact = numberFormat({ notation: "compact", maximumSignificantDigits: 5 });
/** Four digits, but never fewer than the whole part has: it suits a battery and a gas cavern. */
const amount = numberFormat({
  maximumFractionDigits: 0,
  maximumSignificantDigits: 4,
  roundingPriority: "morePrecision",
});

/** `text` with `unit` after it, if that is known. */
const withUnit = (text, unit) => (unit && text !== NOTHING ? `${text} ${unit}` : text);

/** A net sale in words. */
function tradeWords(netSale) {
  return netSale === 0 ? "Idle" : `${netSale > 0 ? "Sell" : "Buy"} ${amount(Math.abs(netSale))}`;
}

function tradeTone(netSale) {
  return netSale === 0 ? undefined : netSale > 0 ? "sell" : "buy";
}

const find = (selector, within = document) => within.querySelector(selector);

function element(tag, { tone, ...properties }, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  if (tone) made.dataset.tone = tone;
  made.append(...children);
  return made;
}

/** Sets an element's text and tone. Text that has not changed is left alone, so it stays selected. */
function say(target, text, tone) {
  if (target.textContent !== text) target.textContent = text;
  if (tone) target.dataset.tone = tone;
  else delete target.dataset.tone;
}

/** Replaces an element's children, unless they would be the same. */
function fill(target, children) {
  const isSame = (child, index) => child.isEqualNode(target.children[index]);
  if (children.length !== target.children.length || !children.every(isSame)) target.replaceChildren(...children);
}

/** The value under a user's name, which may be one that every object inherits, such as `constructor`. */
const ownValue = (object, name) => (object && Object.hasOwn(object, name) ? object[name] : undefined);

const total = (values) => values.reduce((sum, value) => sum + value, 0);
const clamp = (number, low, high) => Math.min(Math.max(number, low), high);
