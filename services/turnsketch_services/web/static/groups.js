// The table of a job's groups. The server searches and pages them, since there may be tens of thousands.

import { get } from "./api.js";
import { allDetails, bar, groupName, largestOf } from "./details.js";
import { element, fill, notice } from "./dom.js";
import { counted, decimalsOf, interval, readable } from "./format.js";
import { prefixOf } from "./histories.js";
import { lastPage, onSearch, pager } from "./paging.js";
import { ask } from "./queries.js";

const PAGE_ROWS = 20;
const DETAIL_ROWS = 10;
/** For a large answer that keeps changing, the server is left alone this many times as long as it took. */
const REST_PER_WORK = 10;

const keyOf = ({ group, pooled }) => JSON.stringify([group, Boolean(pooled)]);
const isNamed = ({ group, pooled }) => group !== null && !pooled;

export function groupsView(name, ...actions) {
  const search = element("input", { type: "search", placeholder: "Search groups", "aria-label": "Search groups" });
  const [title, trouble, body] = [element("h4"), element("div.notices"), element("tbody", { onclick: toggle })];
  const pages = pager("groups", PAGE_ROWS, (wanted) => choose({ page: wanted }));
  const heads = [["th", "Group"], ["td.bar-cell"], ["th.number", "Value"], ["th.number", "Interval"], ["th.number.updates", "Updates"]];
  const table = element("table", { "aria-label": "Groups" }, element("thead", {}, element("tr", {}, ...heads.map(([tag, text]) => element(tag, {}, text)))), body);
  const root = element("section.groups", { hidden: true }, element("div.heading", {}, title, element("div.actions", {}, search, ...actions)), trouble, table, pages.root);

  const chosen = { search: "", page: 1 };
  let job, found, fetchedFor, opened;
  let [turns, restUntil] = [0, 0];
  onSearch(search, (text) => choose({ search: text, page: 1 }));

  function choose(changes) {
    Object.assign(chosen, changes);
    load();
  }

  async function load() {
    const [turn, began] = [++turns, performance.now()];
    [fetchedFor, restUntil] = [prefixOf(job), Infinity];
    const query = new URLSearchParams({ search: chosen.search, offset: (chosen.page - 1) * PAGE_ROWS, limit: PAGE_ROWS });
    const reply = await get(`jobs/${name}/groups?${query}`).catch((error) => error);
    if (turn !== turns) return;
    restUntil = performance.now() + REST_PER_WORK * (performance.now() - began);
    fill(trouble, reply instanceof Error && notice(reply.message, "bad"));
    if (reply instanceof Error) fetchedFor = undefined;
    else if (chosen.page > lastPage(reply.found, PAGE_ROWS)) choose({ page: lastPage(reply.found, PAGE_ROWS) });
    else {
      found = reply;
      show();
      askAboutOpened();
    }
  }

  function show() {
    fill(title, found.found === found.total ? counted(found.total, "group") : `${readable(found.found)} of ${counted(found.total, "group")}`);
    const largest = largestOf([...(job.answer?.details.groups ?? []), ...found.groups].map((group) => group.value));
    fill(body, ...found.groups.flatMap((group) => rowsOf(group, largest)), !found.found && wideRow(element("p.muted", {}, "No group has that in its name.")));
    pages.update(chosen.page, found.found);
  }

  function rowsOf(group, largest) {
    const [decimals, isOpen] = [decimalsOf(job.answer?.details ?? {}), opened?.key === keyOf(group)];
    const opener = element("button.link", { type: "button", value: keyOf(group) }, element("span", { "aria-hidden": "true" }, isOpen ? "▾ " : "▸ "), groupName(group));
    const row = element(
      "tr",
      {},
      element(isNamed(group) ? "th" : "th.unnamed", { scope: "row", title: groupName(group) }, opener),
      bar(group.value, largest),
      element("td.number", {}, readable(group.value, decimals)),
      element("td.number.muted", {}, group.exact ? "exact" : interval(group.low, group.high, decimals)),
      element("td.number.muted.updates", {}, readable(group.updates)),
    );
    return isOpen ? [row, wideRow(...openedDetails(group.details ?? opened.details, decimals))] : [row];
  }

  function openedDetails(details, decimals) {
    if (!details) return [opened.error ? notice(opened.error, "bad") : element("p.muted", {}, "Asking…")];
    if (!Object.keys(details).length) return [element("p.muted", {}, "Its answer has no details.")];
    return allDetails(decimals ? { decimals, ...details } : details, { rows: DETAIL_ROWS });
  }

  function toggle(event) {
    const key = event.target.closest("button")?.value;
    if (!key) return;
    opened = opened?.key === key ? undefined : { key };
    show();
    askAboutOpened();
  }

  /** Only the largest groups come with their details. */
  async function askAboutOpened() {
    const [asked, group] = [opened, found.groups.find((each) => keyOf(each) === opened?.key)];
    if (!group || group.details) return;
    await ask(name, "group", { group: groupName(group) }).then((answer) => (asked.details = answer.details), (error) => (asked.error = error.message));
    show();
  }

  function update(latest, hasGroups) {
    job = latest;
    root.hidden = !hasGroups;
    if (hasGroups && fetchedFor !== prefixOf(job) && performance.now() >= restUntil) load();
  }
  return { root, update };
}

const wideRow = (...content) => element("tr.opened", {}, element("td", { colspan: 5 }, ...content));
