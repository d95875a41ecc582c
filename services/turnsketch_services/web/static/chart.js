// A job's answers over time, fetched and drawn only while they are in view.

import { chartChoices } from "./address.js";
import { axisFor, clockFor } from "./axes.js";
import { element, fill } from "./dom.js";
import { historyOf, prefixOf } from "./histories.js";
import { plot } from "./plot.js";
import { boundsOf, within } from "./ranges.js";

/** `otherwise` gives the text that stands in for a chart with nothing to show. */
export function chartView(name, otherwise) {
  const chart = element("div.chart", { role: "img", "aria-label": `The answers of ${name} so far` });
  const note = element("p.muted.accuracy", { hidden: true });
  const root = element("div.course", {}, chart, note);
  let job, drawn, inView, busy;

  function showNote(text) {
    [chart.hidden, note.hidden] = [true, false];
    fill(note, text);
  }

  async function draw(choices) {
    const [own, exact] = await Promise.all([job, job.exact_job].map(historyOf));
    // A file with no times that was read in a moment has no course worth drawing.
    if (own.filter((moment) => moment.value !== null).length < (job.answer?.final ? 5 : 2)) return showNote(otherwise());
    const clock = clockFor(choices.axis, own);
    const [shown, beside] = [own, exact].map((history) => within(history, clock, boundsOf(choices, clock, own)));
    if (shown.length < 2) return showNote("It has no answers to draw in this range.");
    [chart.hidden, note.hidden] = [false, true];
    plot(chart, shown, beside, axisFor(choices.axis, clock));
  }

  async function refresh() {
    const { exact_job: partner } = job;
    const wanted = JSON.stringify([prefixOf(job), partner && [partner.id, prefixOf(partner)], chartChoices(), root.clientWidth, otherwise()]);
    if (!inView || busy || wanted === drawn) return;
    busy = true;
    try {
      await draw(chartChoices());
      drawn = wanted;
    } catch (error) {
      if (error.status === undefined) reportError(error); // Else the page says what is wrong, and this is tried again.
    }
    busy = false;
    if (drawn === wanted) refresh(); // Something may have changed meanwhile.
  }

  const watcher = new IntersectionObserver((changes) => {
    inView = changes.at(-1).isIntersecting;
    refresh();
  });
  const resizing = new ResizeObserver(refresh);
  for (const observer of [watcher, resizing]) observer.observe(root);

  function update(latest) {
    job = latest;
    if (!job.answer) showNote(otherwise());
    refresh();
  }
  function dispose() {
    watcher.disconnect();
    resizing.disconnect();
  }
  return { root, update, dispose };
}
