// Round places on an axis, each as `{at, label}`. There are about `most` of them or fewer.

import { durationUnit } from "./format.js";

const [MINUTE, HOUR, DAY, MONTH] = [60, 3600, 86_400, 2_629_800];
const SECOND_STEPS = [1, 2, 5, 10, 15, 30].flatMap((count) => [count, count * MINUTE]).concat([1, 2, 3, 6, 12].map((count) => count * HOUR), [1, 2, 4, 7, 14].map((count) => count * DAY)).sort((a, b) => a - b);
const MONTH_STEPS = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 2400];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

const plain = new Intl.NumberFormat("en", { maximumSignificantDigits: 12 });
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 12 });

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, place) => (first + place) * step);
}

/** The step is 1, 2 or 5 times a power of ten, and no less than `finest`. */
export function numberTicks(low, high, most, finest = 0) {
  const rough = Math.max((high - low) / most, finest);
  const step = [1, 2, 5, 10].map((digit) => digit * 10 ** Math.floor(Math.log10(rough))).find((each) => each >= rough);
  // 1.2M is short, but 1.20005M is harder to read than its digits.
  const format = step >= 1e4 && Math.max(-low, high) < 1000 * step ? compact : plain;
  return multiples(step, low, high).map((at) => ({ at, label: format.format(at) }));
}

export function durationTicks(low, high, most) {
  const [unit, length] = durationUnit(high - low);
  return numberTicks(low / length, high / length, most, 1).map(({ at }) => ({ at: at * length, label: plain.format(at) + unit }));
}

function partsOf(seconds) {
  const date = new Date(1000 * seconds);
  return { year: date.getUTCFullYear(), month: date.getUTCMonth(), day: `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`, time: date.toISOString().slice(11, 19) };
}

export function showDate(seconds) {
  const { year, day, time } = partsOf(seconds);
  return `${day} ${year}, ${time}`;
}

/** They are never under a second apart. `context` is the day or the year that a label leaves out. */
export function dateTicks(low, high, most) {
  const step = SECOND_STEPS.find((each) => each >= (high - low) / most);
  if (!step) return monthTicks(low, high, most);
  return multiples(step, low, high).map((at) => {
    const { year, day, time } = partsOf(at);
    return step >= DAY ? { at, label: day, context: String(year) } : { at, label: time.slice(0, step >= MINUTE ? 5 : 8), context: `${day} ${year}` };
  });
}

function monthTicks(low, high, most) {
  const step = MONTH_STEPS.find((each) => each * MONTH >= (high - low) / most) ?? MONTH_STEPS.at(-1);
  const [first, last] = [low, high].map(partsOf).map(({ year, month }) => 12 * year + month);
  return multiples(step, first, last)
    .map((months) => [Math.floor(months / 12), months % 12])
    .map(([year, month]) => ({ at: Date.UTC(year, month) / 1000, label: step >= 12 ? String(year) : `${MONTHS[month]} ${year}` }))
    .filter(({ at }) => at >= low);
}
