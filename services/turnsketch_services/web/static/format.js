// Numbers as people read them.

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const fine = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 });
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

/** How many decimals the amounts in these details of an answer have. */
export const decimalsOf = ({ decimals }) => (Number.isInteger(decimals) && decimals > 0 && decimals <= 9 ? decimals : 0);

/** With `decimals`, a number that is not whole is shown to the last of them. */
export function readable(value, decimals = 0) {
  const isAmount = decimals > 0 && typeof value === "number" && !Number.isInteger(value) && (Math.abs(value) >= 1 || +value.toFixed(decimals) === value);
  if (isAmount) return value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  if (typeof value === "number") return (Math.abs(value) < 100 ? fine : whole).format(value);
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (value === null) return "undecided";
  return typeof value === "string" ? value : JSON.stringify(value);
}

export const valueOf = (answer) => readable(answer.value, decimalsOf(answer.details));
export const counted = (count, noun) => `${readable(count)} ${noun}${count === 1 ? "" : "s"}`;
export const rate = (perSecond) => `${compact.format(perSecond)}/s`;
export const words = (name) => name.replaceAll("_", " ");

export function size(bytes) {
  const step = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 4);
  return `${(bytes / 1024 ** step).toFixed(step ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB"][step]}`;
}

/** It is empty unless both ends are known, and differ. */
export const interval = (low, high, decimals) => ([low, high].some((end) => end === null || end === undefined) || low === high ? "" : `${readable(low, decimals)} to ${readable(high, decimals)}`);

export function accuracy(answer) {
  if (answer.exact) return "exact";
  const confidence = answer.confidence === null ? "" : `${+(100 * answer.confidence).toFixed(4)}%`;
  if (answer.low === null || answer.low === answer.high) return confidence && `with ${confidence} confidence`;
  const decimals = decimalsOf(answer.details);
  return `${confidence} interval ${readable(answer.low, decimals)} to ${readable(answer.high, decimals)}`.trim();
}

/** Whether a stream's time, in seconds, counts from 1970. This is the rule of the library's `is_dated`. */
export const isDated = (seconds) => Math.abs(seconds) >= 1e8;

const DURATION_UNITS = Object.entries({ d: 86_400, h: 3600, m: 60, s: 1 });

/** The longest unit of which these seconds make a few, with its own seconds. */
export const durationUnit = (seconds) => DURATION_UNITS.find(([, length]) => seconds >= 3 * length) ?? DURATION_UNITS.at(-1);

/** In its two largest units, such as "12d 5h". */
export function duration(seconds) {
  if (seconds < 0) return `-${duration(-seconds)}`;
  if (seconds < 60) return `${readable(seconds)}s`;
  const largest = DURATION_UNITS.findIndex(([, length]) => seconds >= length);
  const [[unit, length], [smallUnit, smallLength]] = DURATION_UNITS.slice(largest);
  const rest = Math.floor((seconds % length) / smallLength);
  return `${readable(Math.floor(seconds / length))}${unit}${rest ? ` ${rest}${smallUnit}` : ""}`;
}
