// What a chart goes by: the stream's time, the server's clock, or updates.

import { durationUnit, isDated } from "./format.js";

// Plotly shows dates as they are given, with no zone.
const utcTime = (seconds) => new Date(1000 * seconds).toISOString().slice(0, -1);
const localTime = (seconds) => utcTime(seconds - 60 * new Date(1000 * seconds).getTimezoneOffset());

// `field` is that of a moment. `secondsAt` reads a date as its axis would show it, and `dateAt` writes one.
const SERVER = { title: "server's clock", field: "time", dateAt: localTime, secondsAt: (date) => Date.parse(date) / 1000 };
const DATED = { title: "stream's time, UTC", field: "stream_time", dateAt: utcTime, secondsAt: (date) => Date.parse(`${date ?? "none"}Z`) / 1000 };
const UNDATED = { title: "stream's time", field: "stream_time", secondsAt: () => NaN };

// What follows a line break is written only where it changes.
const DATES = {
  type: "date",
  hoverformat: "%-d %b %Y, %H:%M:%S",
  tickformatstops: [
    { dtickrange: [null, 59_999], value: "%H:%M:%S" },
    { dtickrange: [60_000, 43_200_000], value: "%H:%M\n%-d %b" },
    { dtickrange: [43_200_001, 2_000_000_000], value: "%-d %b\n%Y" },
    { dtickrange: [2_000_000_001, null], value: "%b %Y" },
  ],
};

/** Plotly would divide a span shorter than this into fractions of a second, or of an update. */
const FEWEST_STEPS = 4;

// An answer stands until the next. A line from one to the other would show a slope across a pause.
const STEPS = "hv";

/** The clock of a history's chart and its range. `choice` is "time", "clock" or "updates". */
export function clockFor(choice, history) {
  const times = history.map((moment) => moment.stream_time).filter((time) => time !== null);
  if (choice === "clock" || times[0] === times.at(-1)) return SERVER;
  return isDated(times.at(-1)) ? DATED : UNDATED;
}

/** `place` gives a moment's place on the axis, or null if it has none. */
export function axisFor(choice, clock, moments) {
  if (choice === "updates") {
    const isShort = moments.at(-1).updates - moments[0].updates < FEWEST_STEPS;
    const layout = { type: "linear", separatethousands: true, ...(isShort && { dtick: 1 }) };
    return { title: "updates", shape: "linear", place: (moment) => moment.updates, layout };
  }
  const times = moments.map((moment) => moment[clock.field]).filter((time) => time !== null);
  const [first, last] = [times[0], times.at(-1)];
  const axis = (convert, layout) => ({ title: clock.title, shape: STEPS, layout, place: (moment) => (moment[clock.field] === null ? null : convert(moment[clock.field])) });
  if (clock.dateAt) {
    const wholeSeconds = { dtick: 1000, range: [Math.floor(first), Math.floor(last) + 1].map(clock.dateAt) };
    return axis(clock.dateAt, { ...DATES, ...(last - first < FEWEST_STEPS && wholeSeconds) });
  }
  const [unit, length] = durationUnit(last - first);
  return axis((seconds) => seconds / length, { type: "linear", ticksuffix: unit, tickformat: ",~r", hoverformat: ",.2~f" });
}
