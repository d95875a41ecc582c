// Keeps the page up to date, and says so when it is not.

import { address, changeAddress, linkTo, pageIn } from "./address.js";
import { get } from "./api.js";
import { byId, element, fill, notice } from "./dom.js";
import { counted, rate, readable } from "./format.js";
import { addJob, askForToken, upload } from "./forms.js";
import { showJobs } from "./jobs.js";
import { lastPage, PAGE_SIZE } from "./paging.js";
import { showStreams, showTasks } from "./streams.js";
import { startToolbar } from "./toolbar.js";
import { showWorkers } from "./workers.js";

const REFRESH_MILLISECONDS = 1000;
/** A server that is slow to answer is asked less often, down to once in this long. */
const SLOWEST_MILLISECONDS = 5000;
const REST_PER_WORK = 4;

let suite, algorithms, lastUpload, shownJob, wake;
let isOutdated = false;
let wantsAlgorithms = true;
let connected = false;
let askedForToken = false;

function showConnection(word, tone, ...notices) {
  byId("connection").className = `pill ${tone}`;
  fill(byId("connection"), word);
  fill(byId("notices"), ...notices);
  byId("loading").hidden = true;
  connected = tone === "good";
  byId("suite").classList.toggle("stale", !connected);
}

/** The server may have to import them first, so the jobs are shown without waiting. */
async function loadAlgorithms() {
  wantsAlgorithms = false;
  try {
    algorithms = new Map((await get("algorithms")).map((algorithm) => [algorithm.name, algorithm]));
  } catch {
    wantsAlgorithms = true;
    return;
  }
  byId("add-job").disabled = false;
  if (!isOutdated) showJobs(suite, algorithms);
}

function pageQuery() {
  const { job, search = "", failed } = address();
  const [offset, stream_offset] = ["page", "streams"].map((name) => (pageIn(name) - 1) * PAGE_SIZE);
  return String(new URLSearchParams(job ? { job } : { search, failed: Boolean(failed), offset, stream_offset, limit: PAGE_SIZE }));
}

/** A list may have become shorter, or an address may be old. Returns whether the address was changed. */
function leaveEmptyPages({ found_jobs, found_streams }) {
  const lastPages = Object.entries({ page: lastPage(found_jobs, PAGE_SIZE), streams: lastPage(found_streams, PAGE_SIZE) });
  const passed = lastPages.filter(([name, last]) => pageIn(name) > last);
  if (passed.length) changeAddress(Object.fromEntries(passed));
  return passed.length > 0;
}

function showSummary({ totals, workers }) {
  const parts = `${counted(totals.jobs, "job")} on ${counted(totals.streams, "stream")}, run by ${counted(workers.length, "worker")}.`;
  const failures = totals.failed > 0 && element("a.failures", { href: linkTo({ failed: true }) }, `${readable(totals.failed)} failed.`);
  fill(byId("summary"), parts, failures && " ", failures, totals.rate > 0 && ` Updates are coming in at ${rate(totals.rate)}.`);
}

async function refresh() {
  const query = pageQuery();
  const page = await get(`overview/page?${query}`);
  if (query !== pageQuery() || leaveEmptyPages(page.totals)) return;
  // After a break, the aggregator may have other plugins.
  if (!connected || wantsAlgorithms) loadAlgorithms();
  suite = page;
  showConnection("connected", "good", ...suite.warnings.map((text) => notice(text, "warn")));
  byId("suite").hidden = false;
  showSummary(suite);
  showJobs(suite, algorithms);
  showStreams(suite);
  showWorkers(suite);
  showTasks(suite);
  if (shownJob !== address().job) scrollTo(0, 0);
  shownJob = address().job;
}

async function offerNewJob() {
  const before = suite.totals;
  const streams = before.streams > suite.streams.length ? await get("streams").catch(() => suite.streams) : suite.streams;
  const name = await addJob({ ...suite, streams }, algorithms, lastUpload ?? suite.streams[0]?.name);
  // Where the list might not show the new job, its own page does.
  const { job, search, failed } = address();
  if (name && (job || search || failed || before.jobs >= PAGE_SIZE)) location.hash = linkTo({ job: name });
}

function showTrouble(error) {
  if (error.status === 401) {
    showConnection("locked", "warn", notice("This suite needs its token.", "warn"), element("button", { onclick: askForToken }, "Enter the token"));
    if (!askedForToken) askForToken();
    askedForToken = true;
    return;
  }
  if (error.status === undefined) console.error(error);
  const sequel = suite ? "What is shown may be out of date. Trying again…" : "Trying again…";
  showConnection(error.status === 503 ? "no Redis" : "disconnected", "bad", notice(`${error.message.replace(/\.?$/, ".")} ${sequel}`, "bad"));
}

function refreshNow() {
  isOutdated = true;
  wake?.();
}

startToolbar();
byId("add-job").addEventListener("click", offerNewJob);
byId("upload").addEventListener("click", async () => (lastUpload = (await upload()) ?? lastUpload));
for (const event of ["changed", "hashchange"]) addEventListener(event, refreshNow);
document.addEventListener("visibilitychange", refreshNow);

for (;;) {
  const began = performance.now();
  isOutdated = false;
  if (!document.hidden) await refresh().catch(showTrouble);
  const rest = Math.min(Math.max(REST_PER_WORK * (performance.now() - began), REFRESH_MILLISECONDS), SLOWEST_MILLISECONDS);
  if (!isOutdated) await new Promise((resolve) => setTimeout((wake = resolve), rest));
}
