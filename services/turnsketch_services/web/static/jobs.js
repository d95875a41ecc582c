// A card for each job.

import { get, send } from "./api.js";
import { clearChart, drawChart } from "./chart.js";
import { facts, lists } from "./details.js";
import { confirmed } from "./dialog.js";
import { byId, element, fill, keyedList, notice, pill } from "./dom.js";
import { accuracy, counted, size, valueOf, words } from "./format.js";
import { otherDetails, widthOf, windowLine } from "./windows.js";

const MOST_MOMENTS = 1500;
const darkness = matchMedia("(prefers-color-scheme: dark)");
const histories = new Map();
const [showOpen, showEnded] = ["jobs", "ended-jobs"].map((id) => keyedList(byId(id), (job) => job.id, card));

export async function showJobs(suite, algorithms) {
  for (const id of histories.keys()) if (!suite.jobs.some((job) => job.id === id)) histories.delete(id);
  await Promise.allSettled(suite.jobs.map(refreshHistory));
  byId("no-jobs").hidden = suite.jobs.length > 0;
  // What is changing comes first.
  const ended = (job) => suite.streams.some((stream) => stream.name === job.stream && stream.ended);
  const jobs = suite.jobs.toSorted((a, b) => a.stream.localeCompare(b.stream));
  showOpen(jobs.filter((job) => !ended(job)), suite, algorithms);
  showEnded(jobs.filter(ended), suite, algorithms);
  byId("ended-title").hidden = !jobs.some(ended) || jobs.every(ended);
}

/** Updates alone do not name a prefix, since time can pass without them. */
const isAt = (job, updates, streamTime) => job.answer.updates === updates && job.stream_time === streamTime;

async function refreshHistory(job) {
  const known = histories.get(job.id) ?? [];
  if (!job.answer || isAt(job, known.at(-1)?.updates, known.at(-1)?.stream_time)) return;
  // The last moment is fetched again, since the server replaces it while answers come quickly. Others may share its time.
  const kept = known.length > MOST_MOMENTS ? [] : known.filter((moment) => moment.time < known.at(-1).time);
  histories.set(job.id, [...kept, ...(await get(`jobs/${job.name}/history?since=${kept.at(-1)?.time ?? 0}`))]);
}

function state(job) {
  if (job.error) return pill("failed", "bad");
  if (job.answer?.final && !job.lag) return pill("final");
  if (job.obstacles.length || job.shards.some((shard) => !shard.owner)) return pill("waiting", "warn");
  return job.answer ? pill("live", "good") : pill("starting", "busy");
}

/** An exact job that measures the same thing on the same stream, through the same window. */
function exactPartner(job, suite, algorithms) {
  const measures = (other) => algorithms.get(other.algorithm)?.measures;
  if (job.answer?.exact || !measures(job)) return undefined;
  const isAlike = (other) => other.stream === job.stream && measures(other) === measures(job) && widthOf(other) === widthOf(job);
  return suite.jobs.find((other) => isAlike(other) && other.answer?.exact && !other.error);
}

function headline(job, partner, unit) {
  if (!job.answer) return [element("p.muted", {}, job.error ? "No answer." : "No answer yet.")];
  const samePrefix = partner && isAt(job, partner.answer.updates, partner.stream_time);
  const truth = partner && `exact ${valueOf(partner.answer)}${samePrefix ? "" : " a moment apart"}`;
  const own = accuracy(job.answer);
  return [
    element("p", {}, element("span.value", {}, valueOf(job.answer).slice(0, 200)), unit && element("span.unit", {}, unit)),
    element("p.accuracy.muted", {}, own, own && truth && " · ", truth && element("span.truth", {}, truth)),
  ];
}

function card(first, _, algorithms) {
  const { name } = first;
  const algorithm = algorithms.get(first.algorithm);
  const [badge, answer, coverage, notices, listed, allFacts] = ["span", "div", "p.window", "div.notices", "div.lists", "dl.facts"].map((tag) => element(tag));
  const chart = element("div.chart", { role: "img", "aria-label": `The answers of ${name} so far`, hidden: true });
  const about = element("p.muted.accuracy", {}, algorithm?.summary);
  const progress = element("p.muted");
  let trouble = null;
  const action = (label, run) =>
    element("button.quiet", { type: "button", "aria-label": `${label} ${name}`, onclick: () => run().then(() => (trouble = null), (error) => (trouble = error.message)) }, label);
  const retry = action("Retry", () => send("POST", `jobs/${name}/retry`));
  const remove = () => confirmed(`Remove the job ${name}?`, "Its answers and snapshots go too. Its stream stays.", () => send("DELETE", `jobs/${name}`));
  const root = element(
    "article.card",
    { "aria-label": `Job ${name}` },
    element("header", {}, element("div", {}, element("h3", {}, name), element("p.muted", { title: algorithm?.summary }, `${first.algorithm} on ${first.stream}`)), badge),
    answer,
    coverage,
    notices,
    chart,
    about,
    listed,
    ...Object.entries(algorithm?.queries ?? {}).map(([query, offer]) => queryForm(name, query, offer)),
    element("details", {}, element("summary", {}, "Details"), allFacts),
    element("footer", {}, progress, retry, action("Download", () => download(name)), action("Remove", remove)),
  );

  let drawn = "";
  function update(job, suite) {
    const partner = exactPartner(job, suite, algorithms);
    fill(badge, state(job));
    fill(answer, ...headline(job, partner, algorithm?.measures));
    fill(coverage, ...windowLine(job));
    const faults = [job.error, trouble].filter(Boolean).map((text) => notice(text, "bad"));
    const settled = job.answer?.final && !job.lag;
    fill(notices, ...faults, ...[...(settled ? [] : job.obstacles), ...(job.answer?.warnings ?? [])].map((text) => notice(text, "warn")));
    fill(listed, ...lists(job.answer?.details ?? {}));
    fill(allFacts, ...facts({ shards: job.shards.length, updates_behind: job.lag, ...otherDetails(job) }));
    const limit = job.memory ? `its ${size(job.memory)} of ` : "";
    fill(progress, job.answer && `${counted(job.answer.updates, "update")} · ${size(job.answer.state_bytes)} of ${limit}memory`);
    retry.hidden = !job.error;

    const [own, exact] = [job, partner].map((each) => histories.get(each?.id) ?? []);
    // A file with no times that was read in a moment has no course worth drawing.
    chart.hidden = own.filter((moment) => moment.value !== null).length < (job.answer?.final ? 5 : 2);
    about.hidden = !chart.hidden;
    const wanted = JSON.stringify([own.at(-1), exact.at(-1), byId("axis").value, darkness.matches]);
    if (!chart.hidden && wanted !== drawn) drawChart(chart, own, exact, byId("axis").value);
    drawn = wanted;
  }
  return { root, update, dispose: () => clearChart(chart) };
}

function queryForm(job, query, about) {
  const result = element("output.result");
  const inputs = Object.entries(about.arguments.properties ?? {}).map(([name, schema]) =>
    element("input", { name, placeholder: words(name), "aria-label": schema.description ?? name, required: about.arguments.required?.includes(name) }),
  );
  async function ask(event) {
    event.preventDefault();
    const given = new URLSearchParams([...new FormData(event.target)].filter(([, value]) => value));
    try {
      const answer = await get(`jobs/${job}/queries/${encodeURIComponent(query)}?${given}`);
      fill(result, element("strong", {}, valueOf(answer)), " ", element("span.muted", {}, accuracy(answer)), ...lists(answer.details));
    } catch (error) {
      fill(result, notice(error.message, "bad"));
    }
  }
  return element("form.query", { onsubmit: ask, title: about.summary }, ...inputs, element("button", {}, `${words(query)}?`), result);
}

/** A plain link could not carry the token. */
async function download(job) {
  const href = URL.createObjectURL(await (await send("GET", `jobs/${job}/snapshot`)).blob());
  element("a", { href, download: `${job}.snapshot` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
