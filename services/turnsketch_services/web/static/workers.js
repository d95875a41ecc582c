// The workers with the shards of the jobs shown, and what has changed among them while the page was open.

import { byId, element, fill } from "./dom.js";
import { counted, readable } from "./format.js";

const MOURNED_MILLISECONDS = 60_000;
const MOST_EVENTS = 8;
const MOST_CHIPS = 12;

const seen = new Map();
const lastOwners = new Map();
let started = false;

const label = (worker) => `${worker.host}, process ${worker.pid}`;

export function showWorkers({ workers, jobs, totals }) {
  const shards = jobs.filter((job) => !job.error).flatMap((job) => job.shards.map(({ shard, owner }) => ({ key: `${job.id}/${shard}`, name: `${job.name}/${shard}`, owner })));
  noteComingsAndGoings(workers);
  noteMoves(shards);
  started = true;

  const known = [...seen.values()].sort((a, b) => String(a.algorithms).localeCompare(b.algorithms) || a.id.localeCompare(b.id));
  fill(
    byId("workers"),
    ...known.map((worker) => {
      const own = shards.filter(({ owner }) => owner === worker.id);
      const chips = worker.gone ? chipsOf(own, own.length, "gone") : chipsOf(own, worker.shards, "spare");
      return box(worker.algorithms.join(", "), label(worker), worker.gone ? "bad" : "", chips);
    }),
    totals.waiting_shards > 0 && box("No worker", "These shards are waiting for one.", "warn", chipsOf(shards.filter(({ owner }) => !owner), totals.waiting_shards)),
  );
  byId("no-workers").hidden = workers.length > 0;
}

const box = (title, subtitle, tone, chips) =>
  element(`div.worker.${tone}`, {}, element("div", {}, element("h3", {}, title), element("p.muted", {}, subtitle)), element("ul.chips", {}, ...chips));

/** Names the first few shards, and counts the rest, which include those of the jobs on other pages. */
function chipsOf(shards, count, otherwise) {
  const named = shards.slice(0, MOST_CHIPS).map(({ name }) => element("li.chip.shard", {}, name));
  const rest = named.length ? count > named.length && `and ${readable(count - named.length)} more` : count ? counted(count, "shard") : otherwise;
  return [...named, rest && element("li.chip", {}, rest)];
}

function noteComingsAndGoings(workers) {
  for (const worker of workers) {
    if (started && (seen.get(worker.id) ?? { gone: true }).gone) note(`The worker ${label(worker)} joined.`);
    seen.set(worker.id, worker);
  }
  for (const [id, worker] of seen) {
    if (worker.gone && Date.now() - worker.gone > MOURNED_MILLISECONDS) seen.delete(id);
    if (worker.gone || workers.some((alive) => alive.id === id)) continue;
    worker.gone = Date.now();
    note(`The worker ${label(worker)} is gone.`);
  }
}

function noteMoves(shards) {
  for (const key of lastOwners.keys()) if (!shards.some((shard) => shard.key === key)) lastOwners.delete(key);
  const owned = shards.filter(({ owner }) => seen.has(owner));
  const moved = owned.filter(({ key, owner }) => lastOwners.has(key) && lastOwners.get(key) !== owner);
  for (const owner of new Set(moved.map((shard) => shard.owner))) {
    const names = moved.filter((shard) => shard.owner === owner).map((shard) => shard.name);
    note(`${counted(names.length, "shard")} moved to ${label(seen.get(owner))}: ${names.join(", ")}.`);
  }
  for (const { key, owner } of owned) lastOwners.set(key, owner);
}

function note(text) {
  const events = byId("events");
  events.prepend(element("li", {}, element("time", {}, new Date().toLocaleTimeString()), text));
  events.children[MOST_EVENTS]?.remove();
}
