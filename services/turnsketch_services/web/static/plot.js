// Draws a history as SVG: the answers, the band of their intervals, and any exact answers beside them.

import { element, fill } from "./dom.js";
import { interval, readable } from "./format.js";
import { numberTicks } from "./ticks.js";

// In pixels.
const MARGIN = { top: 8, right: 4, bottom: 36 };
const [LETTER_WIDTH, X_TICK_ROOM, Y_TICK_ROOM] = [7, 80, 36];

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** A count past 2⁵³ comes as its digits. */
const asNumber = (value) => (value === null ? null : Number(value));

const pointsOf = (moments, axis) =>
  moments
    .map((moment) => ({ at: axis.place(moment), value: asNumber(moment.value), low: asNumber(moment.low), high: asNumber(moment.high) }))
    .filter(({ at }) => at !== null);

/** The runs of points that have all these fields. A line breaks where an answer is no number. */
function runsOf(points, ...fields) {
  const runs = [[]];
  for (const point of points) {
    if (fields.every((field) => point[field] !== null)) runs.at(-1).push(point);
    else runs.push([]);
  }
  return runs.filter((run) => run.length);
}

/** Under two seconds or updates, it is widened to whole ones, so that there are some to label. */
function spanOf(points) {
  const places = points.map(({ at }) => at);
  const [low, high] = [Math.min(...places), Math.max(...places)];
  return high - low < 2 ? [Math.floor(low), Math.max(Math.ceil(high), Math.floor(low) + 1)] : [low, high];
}

function valueAxis(points, most) {
  const values = points.flatMap(({ value, low, high }) => [value, low, high]).filter((value) => value !== null);
  const [least, greatest] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 0];
  const room = Math.max((greatest - least) / 20 || Math.abs(least) / 20 || 1, Math.abs(least) * 1e-9);
  const span = [least >= 0 ? Math.max(least - room, 0) : least - room, greatest + room];
  return [span, numberTicks(...span, most, values.every(Number.isInteger) ? 1 : 0)];
}

const scale = ([low, high], from, to) => (value) => +(from + ((value - low) / (high - low)) * (to - from)).toFixed(1);

/** The points stay on `target` as `answers` and `exact`, for the pointer to read. */
export function plot(target, history, exactHistory, axis) {
  const { clientWidth: width, clientHeight: height } = target;
  const answers = pointsOf(history, axis);
  const span = spanOf(answers);
  const exact = pointsOf(exactHistory, axis).filter(({ at }) => span[0] <= at && at <= span[1]);
  const [bottom, right] = [height - MARGIN.bottom, width - MARGIN.right];
  const [valueSpan, valueTicks] = valueAxis([...answers, ...exact], (bottom - MARGIN.top) / Y_TICK_ROOM + 1);
  const left = LETTER_WIDTH * Math.max(...valueTicks.map(({ label }) => label.length), 1) + 8;
  const [x, y] = [scale(span, left, right), scale(valueSpan, bottom, MARGIN.top)];
  const ticks = axis.ticks(...span, Math.max((right - left) / X_TICK_ROOM, 3));

  function corners(run, field) {
    const corner = (point, before) => (axis.inSteps && before ? [`${x(point.at)},${y(before[field])}`] : []);
    return run.flatMap((point, place) => [...corner(point, run[place - 1]), `${x(point.at)},${y(point[field])}`]);
  }
  const lines = (points, name) => runsOf(points, "value").map((run) => shape("polyline", { class: name, points: corners(run, "value").join(" ") }));
  const band = (run) => shape("polygon", { class: "band", points: [...corners(run, "low"), ...corners(run, "high").reverse()].join(" ") });
  const valueTick = ({ at, label }) => [shape("line", { x1: left, x2: right, y1: y(at), y2: y(at) }), shape("text", { class: "y-tick", x: left - 6, y: y(at) + 4 }, label)];
  function tick({ at, label }) {
    const half = (LETTER_WIDTH * label.length) / 2;
    return [shape("line", { x1: x(at), x2: x(at), y1: bottom, y2: bottom + 4 }), shape("text", { class: "x-tick", x: Math.max(Math.min(x(at), width - half), half), y: bottom + 16 }, label)];
  }
  const [first, last] = [ticks[0]?.context, ticks.at(-1)?.context];
  const title = axis.title + (first ? ` · ${first}` : "") + (last === first ? "" : ` to ${last}`);

  const cursor = shape("line", { class: "cursor", y1: MARGIN.top, y2: bottom });
  const reading = element("div.reading");
  const drawing = shape(
    "svg",
    { width, height },
    ...valueTicks.flatMap(valueTick),
    ...ticks.flatMap(tick),
    shape("text", { x: width / 2, y: height - 4 }, title),
    ...runsOf(answers, "low", "high").map(band),
    ...lines(exact, "exact"),
    ...lines(answers, "answer"),
    cursor,
  );
  target.replaceChildren(drawing, reading);

  function read(pointer) {
    const standing = (points) => points.findLast(({ at }) => x(at) <= pointer);
    const [own, beside] = [standing(answers) ?? answers[0], standing(exact)];
    for (const end of ["x1", "x2"]) cursor.setAttribute(end, x(own.at));
    fill(reading, ...readingOf(own, beside, axis).map((text) => element("p", {}, text)));
    const beforeCursor = Math.max(x(own.at) - reading.offsetWidth - 8, 0);
    reading.style.left = `${x(own.at) + reading.offsetWidth + 8 > width ? beforeCursor : x(own.at) + 8}px`;
  }
  const onpointermove = (event) => read((target.pointer = event.clientX - target.getBoundingClientRect().left));
  Object.assign(target, { answers, exact, onpointermove, onpointerdown: onpointermove });
  if (target.pointer !== undefined) read(target.pointer);
}

function readingOf({ at, value, low, high }, exact, axis) {
  const bounds = interval(low, high);
  return [axis.show(at), `answer ${readable(value)}${bounds && ` (${bounds})`}`, ...(exact ? [`exact ${readable(exact.value)}`] : [])];
}
