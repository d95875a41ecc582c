// Searching a long list, and moving through its pages.

import { element, fill } from "./dom.js";
import { readable } from "./format.js";

/** The jobs, and the streams, on one page. */
export const PAGE_SIZE = 12;

const TYPING_MILLISECONDS = 200;

export const lastPage = (count, size) => Math.max(Math.ceil(count / size), 1);

/** `go` is given the page to show, counted from 1. */
export function pager(noun, size, go) {
  let page, last;
  const step = (sign, label, target) =>
    element("button", { type: "button", "aria-label": `${label} page of ${noun}`, title: `${label} page`, onclick: () => go((page = target())) }, sign);
  const back = [step("«", "First", () => 1), step("‹", "Previous", () => Math.max(page - 1, 1))];
  const forth = [step("›", "Next", () => Math.min(page + 1, last)), step("»", "Last", () => last)];
  const place = element("span.muted");
  const root = element("nav.pager", { "aria-label": `Pages of ${noun}`, hidden: true }, ...back, place, ...forth);
  function update(shown, count) {
    [page, last] = [shown, lastPage(count, size)];
    root.hidden = last === 1;
    for (const button of back) button.disabled = page === 1;
    for (const button of forth) button.disabled = page >= last;
    fill(place, `${readable((page - 1) * size + 1)} to ${readable(Math.min(page * size, count))} of ${readable(count)}`);
  }
  return { root, update };
}

/** Searches once the typing pauses, so that a word costs one request. */
export function onSearch(input, search) {
  let timer;
  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(() => search(input.value), TYPING_MILLISECONDS);
  });
}
