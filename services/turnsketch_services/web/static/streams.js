// The tables of streams and tasks.

import { changeAddress, pageIn } from "./address.js";
import { send } from "./api.js";
import { confirmed } from "./dialog.js";
import { byId, element, fill, keyedList, pill } from "./dom.js";
import { counted, rate, readable, size } from "./format.js";
import { PAGE_SIZE, pager } from "./paging.js";
import { showWidth } from "./windows.js";

const showRows = keyedList(byId("streams"), (stream) => stream.name, streamRow);
const pages = pager("streams", PAGE_SIZE, (page) => changeAddress({ streams: page > 1 && page }));
byId("streams-panel").after(pages.root);

export function showStreams({ streams, totals }) {
  byId("no-streams").hidden = totals.streams > 0;
  byId("no-found-streams").hidden = !totals.streams || streams.length > 0;
  byId("streams-panel").hidden = !streams.length;
  showRows(streams);
  pages.update(pageIn("streams"), totals.found_streams);
}

function streamRow({ name }) {
  const root = element("tr");
  let readers;
  // The server's refusal would list every job, and then name a command.
  const refuse = (error) => Promise.reject(error.status === 409 ? new Error(`It is read by ${counted(readers || 1, "job")}, which must be removed first.`) : error);
  const remove = () => confirmed(`Remove the stream ${name}?`, "Its log is deleted.", () => send("DELETE", `streams/${name}`).catch(refuse));
  function update(stream) {
    readers = stream.jobs;
    const numbers = [readable(stream.updates), stream.rate ? rate(stream.rate) : "–", readable(stream.jobs), stream.unread === null ? "–" : readable(stream.unread), size(stream.log_bytes)];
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
  fill(byId("tasks"), ...tasks.toReversed().map(row));
}
