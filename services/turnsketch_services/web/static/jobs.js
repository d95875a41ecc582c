// A page of jobs, or the one job that the address names.

import { address, changeAddress, linkTo, pageIn } from "./address.js";
import { card } from "./card.js";
import { byId, fill, keyedList } from "./dom.js";
import { keepHistories } from "./histories.js";
import { PAGE_SIZE, pager } from "./paging.js";

const cardsIn = (id, isWhole) => keyedList(byId(id), (job) => job.id, (job) => card(job, isWhole));
const [showOpen, showEnded, showWhole] = [cardsIn("jobs", false), cardsIn("ended-jobs", false), cardsIn("whole-job", true)];

const turnTo = (page) => changeAddress({ page: page > 1 && page });
const pagers = [pager("jobs", PAGE_SIZE, turnTo), pager("jobs", PAGE_SIZE, (page) => turnTo(page) ?? scrollTo(0, 0))];
byId("finding").append(pagers[0].root);
byId("ended-jobs").after(pagers[1].root);

/** The address of the list as it was last shown, for the way back from a job. */
let lastList = {};

export function showJobs({ jobs, totals }, algorithms) {
  const { job: only } = address();
  const listed = only ? [] : jobs;
  const [open, ended] = [false, true].map((wanted) => listed.filter((job) => job.stream_ended === wanted));
  keepHistories(jobs);
  showOpen(open, algorithms);
  showEnded(ended, algorithms);
  showWhole(only ? jobs : [], algorithms);
  byId("ended-title").hidden = !open.length || !ended.length;
  for (const each of pagers) each.update(pageIn("page"), totals.found_jobs);

  if (!only) lastList = address();
  Object.assign(byId("all-jobs"), { hidden: !only, href: linkTo(lastList) });
  byId("finding").hidden = Boolean(only) || !totals.jobs;
  byId("charting").hidden = !totals.jobs;
  byId("no-jobs").hidden = jobs.length > 0;
  fill(byId("no-jobs"), only ? `There is no job called ${only}.` : totals.jobs ? "No job fits this search." : "No jobs yet. A job runs one algorithm on one stream: upload a file, then add a job.");
  document.title = only ? `${only} · turnsketch` : "turnsketch";
}
