// What a chart goes by: the stream's time, the server's clock, or updates.

import { counted, duration, isDated } from "./format.js";
import { dateTicks, durationTicks, numberTicks, showDate } from "./ticks.js";

// `field` is that of a moment, and `place` gives a moment's place on the axis, or null if it has none.
// `secondsAt` reads a date as the axis would show it.
// An answer stands until the next, so times are drawn in steps. A straight line would show a slope across a pause.
const BY_STREAM = { field: "stream_time", place: (moment) => moment.stream_time, inSteps: true };
const DATED = { ...BY_STREAM, title: "stream's time, UTC", ticks: dateTicks, show: showDate, secondsAt: (date) => Date.parse(`${date ?? "none"}Z`) / 1000 };
const UNDATED = { ...BY_STREAM, title: "stream's time", ticks: durationTicks, show: duration, secondsAt: () => NaN };
const SERVER = {
  ...DATED,
  title: "server's clock",
  field: "time",
  // Dates are written as if in UTC, so this shifts them into the reader's zone.
  place: ({ time }) => time - 60 * new Date(1000 * time).getTimezoneOffset(),
  secondsAt: (date) => Date.parse(date) / 1000,
};
const UPDATES = {
  title: "updates",
  place: (moment) => moment.updates,
  ticks: (low, high, most) => numberTicks(low, high, most, 1),
  show: (updates) => counted(updates, "update"),
};

/** The clock that a history's range goes by. `choice` is "clock", "updates", or else the best time that there is. */
export function clockFor(choice, history) {
  const times = history.map((moment) => moment.stream_time).filter((time) => time !== null);
  if (choice === "clock" || times[0] === times.at(-1)) return SERVER;
  return isDated(times.at(-1)) ? DATED : UNDATED;
}

export const axisFor = (choice, clock) => (choice === "updates" ? UPDATES : clock);
