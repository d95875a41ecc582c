// Keeps the page up to date, and says so when it is not.

import { get } from "./api.js";
import { byId, element, fill, notice } from "./dom.js";
import { counted, rate } from "./format.js";
import { addJob, askForToken, upload } from "./forms.js";
import { showJobs } from "./jobs.js";
import { showStreams, showTasks } from "./streams.js";
import { showWorkers } from "./workers.js";

const REFRESH_MILLISECONDS = 1000;

let suite, algorithms, lastUpload, wake;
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

async function refresh() {
  // After a break, the aggregator may have other plugins.
  if (!connected) algorithms = new Map((await get("algorithms")).map((algorithm) => [algorithm.name, algorithm]));
  suite = await get("overview");
  showConnection("connected", "good", ...suite.warnings.map((text) => notice(text, "warn")));
  byId("suite").hidden = false;
  const incoming = suite.streams.reduce((total, stream) => total + stream.rate, 0);
  const parts = `${counted(suite.jobs.length, "job")} on ${counted(suite.streams.length, "stream")}, run by ${counted(suite.workers.length, "worker")}.`;
  fill(byId("summary"), parts, incoming > 0 && ` Updates are coming in at ${rate(incoming)}.`);
  showStreams(suite);
  showWorkers(suite);
  showTasks(suite);
  await showJobs(suite, algorithms);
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

byId("add-job").addEventListener("click", () => addJob(suite, algorithms, lastUpload));
byId("upload").addEventListener("click", async () => (lastUpload = (await upload()) ?? lastUpload));
byId("axis").addEventListener("change", () => wake?.());
addEventListener("changed", () => wake?.());
document.addEventListener("visibilitychange", () => wake?.());

for (;;) {
  if (!document.hidden) await refresh().catch(showTrouble);
  await new Promise((resolve) => setTimeout((wake = resolve), REFRESH_MILLISECONDS));
}
