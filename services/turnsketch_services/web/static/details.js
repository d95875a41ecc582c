// The details of an answer. Their shape decides their view, so a new plugin needs nothing here.

import { element } from "./dom.js";
import { decimalsOf, interval, readable, words } from "./format.js";

const MOST_SHOWN = 100;

const isRecord = (entry) => entry?.constructor === Object;

/** This is the rule of the server's `groups_in`. */
export const areGroups = (entries) => isRecord(entries?.[0]) && ["group", "value", "exact", "updates"].every((field) => field in entries[0]);

export const groupName = ({ group, pooled }) => (pooled ? `${group} (pooled)` : group === null ? "(none)" : String(group));

/** A detail `X` with `X_low` and `X_high` is one figure with its interval. */
export function facts(details) {
  const decimals = decimalsOf(details);
  const hasInterval = (name) => [name, `${name}_low`, `${name}_high`].every((part) => part in details);
  const isBound = (name) => /_(low|high)$/.test(name) && hasInterval(name.replace(/_(low|high)$/, ""));
  return Object.entries(details)
    .filter(([name, value]) => !Array.isArray(value) && !isBound(name))
    .flatMap(([name, value]) => {
      const bounds = hasInterval(name) && interval(details[`${name}_low`], details[`${name}_high`], decimals);
      return [element("dt", {}, words(name)), element("dd", {}, readable(value, decimals), bounds ? element("span.muted", {}, ` (${bounds})`) : null)];
    });
}

/** Each list shows its first `rows` entries, and `more(count)` after them if it has others. `lengths` are those of lists that the server has cut. */
export function lists(details, { rows = MOST_SHOWN, lengths = {}, more = () => null } = {}) {
  return Object.entries(details)
    .filter(([, entries]) => Array.isArray(entries) && entries.length)
    .map(([name, entries]) => {
      const [shown, count] = [entries.slice(0, rows), lengths[name] ?? entries.length];
      const listing = element("div.listing", { role: "group", "aria-label": words(name) }, shown.every(isRecord) ? ranking(shown, decimalsOf(details)) : chips(shown));
      const isCut = count > shown.length;
      const title = element("h4", {}, words(name), isCut && element("span", {}, ` · ${shown.length} of ${readable(count)}`));
      return element("div", {}, element("div.list-title", {}, title, isCut && more(name)), listing);
    });
}

/** Ids are shown as they are, without separators. */
const asId = (value) => (Array.isArray(value) ? value.map(asId).join(" – ") : typeof value === "object" ? readable(value) : String(value));

const chips = (entries) => element("ul.chips", {}, ...entries.map((entry) => element("li.chip", {}, asId(entry))));

/** The first field names a record, unless it has the two ends of an edge. The next field is its amount. */
function nameAndAmount(record) {
  if (areGroups([record])) return [groupName(record), record.value];
  const [first, ...others] = Object.keys(record);
  if (!("u" in record && "v" in record)) return [asId(record[first]), record[others[0]]];
  return [asId([record.u, record.v]), record[others.find((field) => field !== "u" && field !== "v")]];
}

export const largestOf = (amounts) => Math.max(...amounts.map((amount) => Math.abs(amount) || 0));

export const bar = (amount, largest) =>
  element("td.bar-cell", { "aria-hidden": "true" }, largest > 0 && element(amount < 0 ? "div.bar.negative" : "div.bar", { style: `width: ${(100 * (Math.abs(amount) || 0)) / largest}%` }));

function ranking(records, decimals) {
  const rows = records.map(nameAndAmount);
  const largest = largestOf(rows.map(([, amount]) => amount));
  const row = ([name, amount], place) =>
    element(
      "tr",
      {},
      element("td", { title: name }, name),
      largest > 0 && bar(amount, largest),
      amount !== undefined && element("td.number", { title: interval(records[place].low, records[place].high, decimals) || undefined }, readable(amount, decimals)),
    );
  return element("table", {}, element("tbody", {}, ...rows.map(row)));
}

/** The facts and lists of an answer that is shown within something else. */
export function allDetails({ window: _, ...details }, options) {
  return [element("dl.facts", {}, ...facts(details)), element("div.lists", {}, ...lists(details, options))];
}
