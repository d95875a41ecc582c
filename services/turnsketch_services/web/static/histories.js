// The histories of the jobs whose charts are in view. Each is asked for only when its answer has moved on.

import { get } from "./api.js";

const MOST_MOMENTS = 1500;

/** For each job's id, the prefix of its answer when its history was last asked for, and the promise of that. */
const known = new Map();

/** Updates alone do not name a prefix, since time can pass without them. */
export const prefixOf = (job) => `${job.answer?.updates} ${job.stream_time}`;

export function historyOf(job) {
  if (!job?.answer) return Promise.resolve([]);
  const before = known.get(job.id);
  if (before?.prefix === prefixOf(job)) return before.moments;
  const moments = (before?.moments ?? Promise.resolve([])).then((earlier) => extended(job, earlier));
  known.set(job.id, { prefix: prefixOf(job), moments });
  moments.catch(() => known.delete(job.id));
  return moments;
}

export function keepHistories(jobs) {
  for (const id of known.keys()) if (!jobs.some((job) => job.id === id || job.exact_job?.id === id)) known.delete(id);
}

async function extended(job, earlier) {
  // The last moment is fetched again, since the server replaces it while answers come quickly. Others may share its time.
  const kept = earlier.length > MOST_MOMENTS ? [] : earlier.filter((moment) => moment.time < earlier.at(-1).time);
  return [...kept, ...(await get(`jobs/${job.name}/history?since=${kept.at(-1)?.time ?? 0}`))];
}
