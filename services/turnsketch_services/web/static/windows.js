// A job's window: its width, the span that it covers, and the rows that missed it.

import { element } from "./dom.js";
import { counted, duration, readable } from "./format.js";

/** What the job's answer says of its window. A plugin may have a detail of its own under that name. */
const covered = (job) => (job.answer?.details.window?.width ? job.answer.details.window : undefined);

/** The answer knows best, since a job may have its window from its stream. */
const widthOf = (job) => covered(job)?.width ?? job.window ?? null;

export const showWidth = (width) => (/^\d+$/.test(width) ? counted(Number(width), "row") : width);

/** An answer's details, less what `windowLine` shows. */
export function otherDetails(job) {
  if (!covered(job)) return job.answer?.details ?? {};
  const { window: { width, after, until, ...rest }, ...details } = job.answer.details;
  return { ...details, ...rest };
}

export function windowLine(job) {
  if (widthOf(job) === null) return [];
  const late = covered(job)?.late_rows;
  return [
    element("span.pill.busy", {}, `last ${showWidth(widthOf(job))}`),
    covered(job) && element("span.muted", {}, span(covered(job))),
    late > 0 && element("span.pill.warn", { title: "Their time had left the window before they came." }, `${counted(late, "row")} too late`),
  ];
}

function span({ width, after, until }) {
  if (typeof width === "number") return until > after ? `rows ${readable(after + 1)} to ${readable(until)}` : "no rows yet";
  if (until === null) return "no times yet";
  if (typeof until === "number") return `${duration(after)} to ${duration(until)}`;
  // Seconds only clutter a window of hours or days.
  const seconds = (Date.parse(until) - Date.parse(after)) / 1000;
  const [from, to] = [after, until].map((time) => time.slice(0, seconds >= 3600 ? 16 : seconds >= 10 ? 19 : -1).split("T"));
  return `${from.join(" ")} to ${from[0] === to[0] ? to[1] : to.join(" ")} UTC`;
}
