// The tables of streams and tasks.

import { send } from "./api.js";
import { confirmed } from "./dialog.js";
import { byId, element, fill, keyedList, pill } from "./dom.js";
import { counted, rate, readable, size } from "./format.js";
import { showWidth } from "./windows.js";

const showRows = keyedList(byId("streams"), (stream) => stream.name, streamRow);

export function showStreams(suite) {
  byId("no-streams").hidden = suite.streams.length > 0;
  byId("streams-panel").hidden = !suite.streams.length;
  showRows(suite.streams, suite.jobs);
}

function streamRow({ name }) {
  const root = element("tr");
  const remove = () => confirmed(`Remove the stream ${name}?`, "Its log is deleted.", () => send("DELETE", `streams/${name}`));
  function update(stream, jobs) {
    const lags = jobs.filter((job) => job.stream === name && !job.error).map((job) => job.lag);
    const numbers = [readable(stream.updates), stream.rate ? rate(stream.rate) : "–", lags.length ? readable(Math.max(...lags)) : "no job", size(stream.log_bytes)];
    const type = [`${stream.condition} ${stream.kind}`, stream.decimals > 0 && counted(stream.decimals, "decimal"), stream.clean && "cleaned by its jobs", stream.window && `default window ${showWidth(stream.window)}`, stream.trimmed && "start trimmed"];
    fill(
      root,
      element("th", { scope: "row" }, name),
      element("td", {}, stream.ended ? pill("ended") : pill(stream.live ? "live" : "open", "good"), stream.in_doubt && pill("may have lost updates", "warn")),
      ...numbers.map((text) => element("td.number", {}, text)),
      element("td.muted", {}, type.filter(Boolean).join(", ")),
      element("td.number", {}, element("button.quiet", { type: "button", "aria-label": `Remove the stream ${name}`, onclick: remove }, "Remove")),
    );
  }
  return { root, update };
}

export function showTasks({ tasks }) {
  const tones = { failed: "bad", done: "good", running: "busy" };
  const news = (task) => task.outcome ?? `${task.activity ?? ""}${task.share === null ? "" : ` (${Math.round(100 * task.share)}%)`}`;
  const row = (task) => element("tr", {}, ...[task.description, pill(task.status, tones[task.status]), news(task)].map((cell) => element("td", {}, cell)));
  byId("tasks-section").hidden = !tasks.length;
  fill(byId("tasks"), ...tasks.slice(-20).reverse().map(row));
}
