// What a chart goes by: the stream's time, the server's clock, or updates.

import { durationUnit, isDated } from "./format.js";

// Plotly shows dates as they are given, with no zone.
const utcTime = (seconds) => new Date(1000 * seconds).toISOString().slice(0, -1);
const localTime = (seconds) => utcTime(seconds - 60 * new Date(1000 * seconds).getTimezoneOffset());

const DATES = {
  type: "date",
  hoverformat: "%e %b %Y, %H:%M:%S",
  tickformatstops: [
    { dtickrange: [null, 999], value: "%M:%S.%L" },
    { dtickrange: [1000, 59_999], value: "%H:%M:%S" },
    { dtickrange: [60_000, 43_200_000], value: "%H:%M" },
    { dtickrange: [43_200_001, 2_000_000_000], value: "%e %b" },
    { dtickrange: [2_000_000_001, null], value: "%b %Y" },
  ],
};

// An answer stands until the next. A line from one to the other would show a slope across a pause.
const STEPS = "hv";

/** `place` gives a moment's place on the axis, or null if it has none. `choice` is "time", "clock" or "updates". */
export function axisFor(choice, history) {
  if (choice === "updates") return { title: "updates", shape: "linear", place: (moment) => moment.updates, layout: { type: "linear" } };
  const times = history.map((moment) => moment.stream_time).filter((time) => time !== null);
  if (choice === "clock" || times[0] === times.at(-1)) {
    return { title: "server's clock", shape: STEPS, place: (moment) => localTime(moment.time), layout: DATES };
  }
  const byStream = (convert) => (moment) => (moment.stream_time === null ? null : convert(moment.stream_time));
  if (isDated(times.at(-1))) return { title: "stream's time, UTC", shape: STEPS, place: byStream(utcTime), layout: DATES };
  const [unit, length] = durationUnit(times.at(-1) - times[0]);
  const layout = { type: "linear", ticksuffix: unit, tickformat: ",~r", hoverformat: ",.2~f" };
  return { title: "stream's time", shape: STEPS, place: byStream((seconds) => seconds / length), layout };
}
