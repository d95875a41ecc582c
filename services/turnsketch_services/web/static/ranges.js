// The part of a history that a chart shows.

/** Each choice of "Range", with its seconds. */
export const RANGES = new Map([
  ["5m", ["last 5 minutes", 300]],
  ["1h", ["last hour", 3600]],
  ["1d", ["last day", 86_400]],
  ["7d", ["last 7 days", 7 * 86_400]],
  ["30d", ["last 30 days", 30 * 86_400]],
  ["365d", ["last year", 365 * 86_400]],
]);

/** The first and last second to show. A width ends at the latest answer, so that it suits an old log too. */
export function boundsOf({ range, from, to }, clock, history) {
  const read = (date, otherwise) => (Number.isNaN(clock.secondsAt(date)) ? otherwise : clock.secondsAt(date));
  if (range === "dates") return [read(from, -Infinity), read(to, Infinity)];
  return [RANGES.has(range) ? history.at(-1)[clock.field] - RANGES.get(range)[1] : -Infinity, Infinity];
}

/** An answer stands until the next, so the one that stands at each end of the range is carried to that end. */
export function within(history, { field }, [start, end]) {
  if (start === -Infinity && end === Infinity) return history;
  const timed = history.filter((moment) => moment[field] !== null);
  if (start > end || !(timed.at(-1)?.[field] >= start)) return [];
  const shown = timed.filter((moment) => start < moment[field] && moment[field] <= end);
  const standing = timed.findLast((moment) => moment[field] <= start);
  if (standing) shown.unshift({ ...standing, [field]: start });
  return shown.length && timed.at(-1)[field] > end ? [...shown, { ...shown.at(-1), [field]: end }] : shown;
}
