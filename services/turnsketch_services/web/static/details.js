// The details of an answer. Their shape decides their view, so a new plugin needs nothing here.

import { element } from "./dom.js";
import { decimalsOf, readable, words } from "./format.js";

const MOST_SHOWN = 100;

const isListed = ([, value]) => Array.isArray(value);

export const facts = (details) =>
  Object.entries(details)
    .filter((entry) => !isListed(entry))
    .flatMap(([name, value]) => [element("dt", {}, words(name)), element("dd", {}, readable(value, decimalsOf(details)))]);

export const lists = (details) =>
  Object.entries(details)
    .filter((entry) => isListed(entry) && entry[1].length)
    .map(([name, entries]) => {
      const shown = entries.slice(0, MOST_SHOWN);
      const title = words(name) + (entries.length > MOST_SHOWN ? ` (first ${MOST_SHOWN} of ${readable(entries.length)})` : "");
      const records = shown.every((entry) => entry?.constructor === Object);
      const listing = element("div.listing", { tabindex: 0, role: "group", "aria-label": words(name) }, records ? ranking(shown, decimalsOf(details)) : chips(shown));
      return element("div", {}, element("h4", {}, title), listing);
    });

/** Ids are shown as they are, without separators. */
const asId = (value) => (Array.isArray(value) ? value.map(asId).join(" – ") : typeof value === "object" ? readable(value) : String(value));

const chips = (entries) => element("ul.chips", {}, ...entries.map((entry) => element("li.chip", {}, asId(entry))));

/** The first field names a record, and the second gets a bar if it is a number. */
function ranking(records, decimals) {
  const rows = records.map(Object.values);
  const largest = Math.max(...rows.map(([, amount]) => Math.abs(amount) || 0));
  const row = ([name, amount]) => {
    const bar = element(amount < 0 ? "div.bar.negative" : "div.bar", { style: `width: ${(100 * Math.abs(amount)) / largest}%` });
    return element(
      "tr",
      {},
      element("td", { title: asId(name) }, asId(name)),
      largest > 0 && element("td", { "aria-hidden": "true" }, bar),
      amount !== undefined && element("td.number", { style: "width: 26%" }, readable(amount, decimals)),
    );
  };
  return element("table", {}, element("tbody", {}, ...rows.map(row)));
}
