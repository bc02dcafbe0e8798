// Figures for the eye. The services send decimals as text, which Intl formats without a float.

const MISSING = "–";

function formatter(places, options = {}) {
  const digits = { minimumFractionDigits: places, maximumFractionDigits: places };
  const format = new Intl.NumberFormat("en-AU", { ...digits, signDisplay: "negative", ...options });
  return (value) => (value == null ? MISSING : format.format(value).replace("-", "−"));
}

export const whole = formatter(0);
/** To the kilowatt where there is one, so that nothing stated or instructed is rounded. */
export const mw = formatter(1, { maximumFractionDigits: 3 });
/** For an estimate or a system total. */
export const tenths = formatter(1);
export const mwh = formatter(3);
export const price = formatter(2);
/** With as many places as it has, up to the eight of a loss factor. */
export const exact = formatter(0, { maximumFractionDigits: 8 });
export const money = formatter(2, { style: "currency", currency: "AUD" });
export const dollars = formatter(0, { style: "currency", currency: "AUD" });

/** `network_support` as "Network support". */
export const words = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

export const count = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;

export const sum = (values) => values.reduce((total, value) => total + Number(value), 0);

/** Dollars added in whole cents, which is exact. */
export const total = (amounts) => sum(amounts.map((amount) => Math.round(amount * 100))) / 100;

export const priceName = (rules) =>
  rules?.central_commitment ? "Balancing Price" : "Market Price";
