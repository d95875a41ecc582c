// One job: as a card in the list, or whole on a page of its own.

import { linkTo } from "./address.js";
import { download, send } from "./api.js";
import { chartView } from "./chart.js";
import { areGroups, facts, lists } from "./details.js";
import { confirmed } from "./dialog.js";
import { element, fill, notice, pill } from "./dom.js";
import { accuracy, counted, size, valueOf } from "./format.js";
import { groupsView } from "./groups.js";
import { prefixOf } from "./histories.js";
import { queryForms } from "./queries.js";
import { otherDetails, windowLine } from "./windows.js";

const [CARD_ROWS, PAGE_ROWS] = [5, 10];

const isSettled = (job) => job.answer?.final && !job.lag;
const hasGroups = (job) => job.grouped && areGroups(job.answer?.details.groups);

function state(job) {
  if (job.error) return pill("failed", "bad");
  if (isSettled(job)) return pill("final");
  if (job.obstacles.length || job.shards.some((shard) => !shard.owner)) return pill("waiting", "warn");
  return job.answer ? pill("live", "good") : pill("starting", "busy");
}

function headline(job, unit) {
  if (!job.answer) return [element("p.muted", {}, job.error ? "No answer." : "No answer yet.")];
  const partner = job.exact_job?.answer?.exact && job.exact_job;
  const truth = partner && `exact ${valueOf(partner.answer)}${prefixOf(job) === prefixOf(partner) ? "" : " a moment apart"}`;
  const own = accuracy(job.answer);
  return [
    element("p", {}, element("span.value", {}, valueOf(job.answer).slice(0, 200)), unit && element("span.unit", {}, unit)),
    element("p.accuracy.muted", {}, own, own && truth && " · ", truth && element("span.truth", {}, truth)),
  ];
}

function messages(job, trouble) {
  const warnings = [...(isSettled(job) ? [] : job.obstacles), ...(job.answer?.warnings ?? [])];
  return [...[job.error, trouble].filter(Boolean).map((text) => notice(text, "bad")), ...warnings.map((text) => notice(text, "warn"))];
}

function progressOf({ answer, memory }) {
  return answer && `${counted(answer.updates, "update")} · ${size(answer.state_bytes)} of ${memory ? size(memory) : "memory"}`;
}

/** `update` takes the job, and the algorithms by name, which may come later than the job does. */
export function card(first, isWhole) {
  const { name } = first;
  let job, algorithm, trouble, asksFor;
  let showsAll = false;

  function action(label, run, title) {
    async function onclick() {
      trouble = await run().then(() => null, (error) => error.message);
      show();
    }
    return element("button.quiet", { type: "button", "aria-label": `${label} ${name}`, title, onclick }, label);
  }
  const retry = action("Retry", () => send("POST", `jobs/${name}/retry`));
  const remove = () => confirmed(`Remove the job ${name}?`, "Its answers and snapshots go too. Its stream stays.", () => send("DELETE", `jobs/${name}`));
  const actions = [
    retry,
    action("History CSV", () => download(`jobs/${name}/history.csv`, `${name}-history.csv`), "Save all of its history for a spreadsheet"),
    action("Snapshot", () => download(`jobs/${name}/snapshot`, `${name}.snapshot`), "Save its state"),
    action("Remove", remove),
  ];

  const [badge, answer, coverage, notices, listed, queries, allFacts, progress] = ["span", "div", "p.window", "div.notices", "div.lists", "div.queries", "dl.facts", "p.muted"].map((tag) => element(tag));
  const link = element("a", {}, name);
  const subject = element("p.muted", {}, `${first.algorithm} on ${first.stream}`);
  const chart = chartView(name, () => algorithm?.summary ?? "");
  const groups = isWhole ? groupsView(name, action("Groups CSV", () => download(`jobs/${name}/groups.csv`, `${name}-groups.csv`))) : undefined;
  const root = element(
    isWhole ? "article.card.whole" : "article.card",
    { "aria-label": `Job ${name}` },
    element("header", {}, element("div", {}, element("h3", {}, link), subject), badge),
    answer,
    coverage,
    notices,
    chart.root,
    groups?.root,
    element("div.parts", {}, listed, queries, element("details", { open: isWhole }, element("summary", {}, "Details"), allFacts)),
    element("footer", {}, progress, element("div", {}, ...actions)),
  );

  function shownLists() {
    const { groups: _, ...others } = job.answer?.details ?? {};
    const { lengths } = job;
    if (!isWhole) {
      const details = hasGroups(job) ? { groups: job.answer.details.groups, decimals: others.decimals } : job.answer?.details;
      return lists(details ?? {}, { rows: CARD_ROWS, lengths, more: (list) => element("a", { href: link.hash, "aria-label": `More ${list} of ${name}` }, "More") });
    }
    const more = () => element("button.link", { type: "button", onclick: () => show((showsAll = true)) }, "More");
    return lists(hasGroups(job) ? others : (job.answer?.details ?? {}), showsAll ? { lengths } : { rows: PAGE_ROWS, lengths, more });
  }

  /** The forms are built only once, so that they keep what is typed in them. */
  function showQueries() {
    const isGrouped = job.grouped;
    if (!algorithm || asksFor === isGrouped) return;
    asksFor = isGrouped;
    queries.replaceChildren(...queryForms(name, algorithm.queries, isGrouped));
  }

  function show() {
    link.href = linkTo({ job: name });
    subject.title = algorithm?.summary ?? "";
    fill(badge, state(job));
    fill(answer, ...headline(job, algorithm?.measures));
    fill(coverage, ...windowLine(job));
    fill(notices, ...messages(job, trouble));
    fill(listed, ...shownLists());
    fill(allFacts, ...facts({ ...otherDetails(job), shards: job.shards.length, updates_behind: job.lag }));
    fill(progress, progressOf(job));
    retry.hidden = !job.error;
    showQueries();
    chart.update(job);
    groups?.update(job, hasGroups(job));
  }

  function update(latest, algorithms) {
    [job, algorithm] = [latest, algorithms?.get(first.algorithm)];
    show();
  }
  return { root, update, dispose: chart.dispose };
}
