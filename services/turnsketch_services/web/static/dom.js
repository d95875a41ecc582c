// Builds and updates elements. Text only ever becomes text nodes, so nothing from users can be markup.

import { withoutFlags } from "./wording.js";

export const byId = (id) => document.getElementById(id);

/** `tag` may carry classes, as in "p.muted". A property that starts with "on" is a listener. */
export function element(tag, properties = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const made = document.createElement(name);
  made.classList.add(...classes.filter(Boolean));
  for (const [key, value] of Object.entries(properties)) {
    if (key.startsWith("on")) made.addEventListener(key.slice(2), value);
    else if (value !== undefined && value !== false) made.setAttribute(key, value === true ? "" : value);
  }
  made.append(...children.filter((child) => child !== null && child !== false && child !== undefined));
  return made;
}

/** Give `parent` these children. Those that are unchanged stay, and so keep their focus, scroll and selection. */
export function fill(parent, ...children) {
  const wanted = [...element("div", {}, ...children).childNodes];
  wanted.forEach((child, place) => {
    const old = parent.childNodes[place];
    if (!old) parent.append(child);
    else if (old.nodeType === Node.ELEMENT_NODE && old.cloneNode().isEqualNode(child.cloneNode())) fill(old, ...child.childNodes);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

/** Keeps one view in `parent` for each record. `make` gives a view: `{root, update(record, ...)}`, and perhaps `dispose`. */
export function keyedList(parent, keyOf, make) {
  const views = new Map();
  return (records, ...context) => {
    const keys = new Set(records.map(keyOf));
    for (const [key, view] of views) {
      if (keys.has(key)) continue;
      view.dispose?.();
      view.root.remove();
      views.delete(key);
    }
    records.forEach((record, place) => {
      if (!views.has(keyOf(record))) views.set(keyOf(record), make(record, ...context));
      const view = views.get(keyOf(record));
      if (parent.children[place] !== view.root) parent.insertBefore(view.root, parent.children[place] ?? null);
      view.update(record, ...context);
    });
  };
}

export const pill = (text, tone = "") => element(`span.pill.${tone}`, {}, text);

/** The server marks commands with backticks. */
export const notice = (text, tone) =>
  element(`p.notice.${tone}`, {}, ...withoutFlags(text).split("`").map((part, place) => (place % 2 ? element("code", {}, part) : part)));
