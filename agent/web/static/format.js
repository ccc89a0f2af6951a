// Numbers, times and names in words. What is not known is a dash, and times are UTC.

/** @typedef {number | null | undefined} Maybe */

/** @type {Intl.NumberFormat[]} */
const formats = [];

/** @param {Maybe} v */
export function fixed(v, digits = 0) {
  if (v == null || !Number.isFinite(v)) return "–";
  formats[digits] ??= new Intl.NumberFormat("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
  return formats[digits].format(Math.abs(v) < 0.5 / 10 ** digits ? 0 : v).replace("-", "−");
}

/** @param {Maybe} v */
export function signed(v, digits = 1) {
  return (v != null && v >= 0.5 / 10 ** digits ? "+" : "") + fixed(v, digits);
}

/** About four digits, for a signal of any size. @param {Maybe} v */
export function plain(v) {
  const size = Math.abs(v ?? 0);
  if (size > 0 && size < 0.01) return String(v?.toPrecision(3));
  return fixed(v, size >= 100 || size === 0 ? 0 : size >= 1 ? 1 : 3);
}

/** @param {Maybe} share */
export function percent(share, digits = 1) {
  return fixed(share == null ? null : 100 * share, digits);
}

/** A value and its unit. @param {Maybe} kWh */
export function energy(kWh) {
  const size = Math.abs(kWh ?? 0);
  if (kWh == null || size < 1e3) return [fixed(kWh, size < 10 && size > 0 ? 1 : 0), kWh == null ? "" : "kWh"];
  return size < 1e7 ? [fixed(kWh / 1e3, size < 1e4 ? 2 : size < 1e6 ? 1 : 0), "MWh"] : [fixed(kWh / 1e6, 1), "GWh"];
}

/** @param {Maybe} kWh */
export function energyText(kWh) {
  return energy(kWh).join(" ").trim();
}

/** @param {number} n */
export function bytes(n) {
  return n < 1e6 ? `${fixed(n / 1e3)} KB` : `${fixed(n / 1e6, 1)} MB`;
}

/** @param {Maybe} s */
export function duration(s) {
  if (s == null) return "–";
  if (s < 120) return `${fixed(s, s > 0 && s < 1 ? 1 : 0)} s`;
  if (s < 7200) return `${fixed(s / 60)} min`;
  return s < 3 * 86400 ? `${fixed(s / 3600, 1)} h` : `${fixed(s / 86400, 1)} days`;
}

/** The first characters of "2026-01-05 10:20:00". @param {string | number | undefined} time */
export function stamp(time, length = 16) {
  return time === undefined ? "–" : new Date(time).toISOString().replace("T", " ").slice(0, length);
}

/** @param {number} n @param {string} thing */
export function count(n, thing) {
  return `${fixed(n)} ${thing}${n === 1 ? "" : "s"}`;
}

/** @param {number} degrees */
export function compass(degrees) {
  return "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split(" ")[Math.round(degrees / 22.5) % 16];
}

const phrases = new Map(Object.entries({
  icing_sensor: "Iced wind sensor", icing_blade: "Ice on blades", icing_stop: "Stopped by ice", icing_overproduction: "Iced anemometer",
  clock_unsynced: "Clock not set", unseen: "No records", optimal_cp: "Optimal cp", cut_in_losses: "Cut-in losses",
  over_torque: "Over-torque", ok: "OK",
}));

/** A flag, a category or a signal as people read it. @param {string} name */
export function words(name) {
  const [head, signal] = name.split(/:(.*)/);
  const text = (phrases.get(head) ?? head.charAt(0).toUpperCase() + head.slice(1)) + (signal ? `: ${signal}` : "");
  return text.replaceAll("_", " ");
}

/** @param {{signal: string, unit?: string}} quantity */
export function labelled({ signal, unit }) {
  return unit ? `${words(signal)} (${unit})` : words(signal);
}
