// Adding a job, uploading a file, and giving the token.

import { get, parsed, post, send, useToken } from "./api.js";
import { choice, controlFor, filled, quantity, yesOrNo } from "./controls.js";
import { field, formDialog } from "./dialog.js";
import { element, notice } from "./dom.js";
import { counted, words } from "./format.js";
import { aboutFile, CHOICES, LABELS, SWITCHES } from "./wording.js";

const NAME = { required: true, pattern: "[A-Za-z0-9][A-Za-z0-9._\\-]{0,99}", title: "Letters, digits, dots, dashes and underscores", autocomplete: "off" };

/** The hints for an upload's rarer options. Each has a field, since the advice in a refusal may name any of them. */
const READING_HINTS = {
  window: "The default for a new stream's jobs: the last 30d, 12h, or number of rows.",
  columns: "Such as u,v,_,time, if they are not recognised.",
  skip_bad_rows: "",
  condition: "binary, set, strict, box:M or general. It is trusted.",
  format: "",
  header: "Whether the first row names the columns.",
  separator: "One character, tab, space or none.",
  comments: "What starts a comment, or none.",
  encoding: "Such as latin-1.",
  ids: "",
  operations: "Such as buy=insert,sell=delete.",
  directed: "Whether an edge stays until both its directions are deleted.",
  bipartite: "Whether the two ends are from two sets of ids.",
  time_format: "A unit such as ms, or a pattern such as %d/%m/%Y.",
  max_ahead: "How far in the future a time may be, such as 1d.",
  live: "Whether rows without times get the time at which they come.",
  decimals: "Round amounts to this many.",
  decimal_mark: "",
  sheet: "The name or number of a workbook's sheet.",
  files: "A pattern for the files to read in an archive.",
};

const more = (...fields) => element("details", {}, element("summary", {}, "More options"), element("div.fields", {}, ...fields));

/** With its key as its name, a refusal can be worded by its label. */
const option = (key, control, hint, label = LABELS[key]) => field(label, Object.assign(control, { name: key }), hint);

function readingControl(key) {
  if (SWITCHES.includes(key)) return yesOrNo();
  if (key in CHOICES) return choice(["", ...CHOICES[key]]);
  return key === "window" ? quantity() : element("input", { autocomplete: "off" });
}

const inBase64 = (file) =>
  new Promise((resolve, reject) => {
    const reader = Object.assign(new FileReader(), { onload: () => resolve(reader.result.split(",")[1]), onerror: () => reject(reader.error) });
    reader.readAsDataURL(file);
  });

/** Resolves to the job's name, if it was added. */
export function addJob(suite, algorithms, streamName) {
  const [name, stream] = [element("input", NAME), element("input", { ...NAME, list: "known-streams", value: streamName })];
  const known = element("datalist", { id: "known-streams" }, ...suite.streams.map((each) => element("option", { value: each.name })));
  const algorithm = choice([...algorithms.keys()]);
  const algorithmField = field("Algorithm", algorithm);
  const parameters = element("div.fields");
  const settings = {
    memory: quantity(),
    window: quantity(),
    grouped: element("input", { type: "checkbox" }),
    seed: quantity({ inputmode: "numeric", placeholder: 0 }),
    shards: quantity({ inputmode: "numeric" }),
    clean: yesOrNo(),
  };

  let controls;
  function showParameters() {
    const { summary, parameters: schema } = algorithms.get(algorithm.value);
    const properties = Object.entries(schema.properties ?? {});
    const hosted = suite.workers.some((worker) => worker.algorithms.includes(algorithm.value));
    controls = Object.fromEntries(properties.map(([key, own]) => [key, controlFor(own, schema.required?.includes(key))]));
    algorithmField.lastChild.textContent = summary;
    parameters.replaceChildren(
      ...(hosted ? [] : [notice("No worker hosts this algorithm, so the job will wait for one.", "warn")]),
      ...properties.map(([key, own]) => option(key, controls[key], own.description, words(key))),
    );
  }
  // Start with one that can run at once, and needs the least from the reader.
  const kind = suite.streams.find((each) => each.name === streamName)?.kind ?? "graph";
  const effort = (each) => (each.stream === kind ? 0 : 100) + (each.parameters.required ? 10 : 0) + each.name.length / 100;
  algorithm.value = [...algorithms.values()].sort((a, b) => effort(a) - effort(b))[0].name;
  algorithm.addEventListener("change", showParameters);
  showParameters();

  function showDefaultWindow() {
    settings.window.placeholder = suite.streams.find((each) => each.name === stream.value)?.window ?? "";
  }
  stream.addEventListener("input", showDefaultWindow);
  showDefaultWindow();

  const content = [
    option("name", name),
    option("stream", stream, "The job reads it from its start. It need not exist yet."),
    known,
    algorithmField,
    parameters,
    option("window", settings.window, "Answer for only the last 30d, 12h, or number of rows. Empty takes the stream's default, and none declines it."),
    option("memory", settings.memory, "The most that the whole job may take, such as 16 MiB. Parameters left empty are sized to fit."),
    option("grouped", settings.grouped, "Answer for each group too. The stream's rows get their groups when they are uploaded."),
    more(
      option("seed", settings.seed, "All randomness derives from it."),
      option("shards", settings.shards, "How many workers can share the job."),
      option("clean", settings.clean, "Drop a set's repeats first, even if the algorithm does not need that."),
    ),
  ];
  return formDialog("Add a job", content, "Add", async () => {
    const valueOf = async ([key, value]) => [key, controls[key].files ? await inBase64(controls[key].files[0]) : value.trim()];
    const params = Object.fromEntries(await Promise.all(filled(controls).map(valueOf)));
    await post("jobs", { name: name.value, stream: stream.value, algorithm: algorithm.value, params, ...Object.fromEntries(filled(settings)) });
    return name.value;
  });
}

/** Resolves to the stream's name, if the file was taken. */
export async function upload() {
  const [file, stream] = [element("input", { type: "file", required: true }), element("input", NAME)];
  const options = Object.fromEntries(["kind", "by", ...Object.keys(READING_HINTS)].map((key) => [key, readingControl(key)]));
  let key;
  file.addEventListener("change", () => {
    key = crypto.getRandomValues(new Uint32Array(4)).join("-"); // So that trying again cannot count the file twice.
    stream.value ||= file.files[0]?.name.replace(/\..*/, "").replace(/[^\w-]+/g, "-").replace(/^[-_]+/, "").slice(0, 100) ?? "";
  });
  const content = [
    field("File", file, "CSV, an edge list, Parquet, JSON Lines, a recording and more. It may be compressed."),
    field("Stream", stream, "A new one, or one to append to."),
    option("kind", options.kind, "A graph has edges, and a vector has items with counts. Leave it empty to have it recognised."),
    option("by", options.by, "The column that names each row's group, such as country, for jobs that answer by group."),
    more(...Object.entries(READING_HINTS).map(([key, hint]) => option(key, options[key], hint))),
  ];
  const receipt = await formDialog("Upload a file", content, "Upload", async () => {
    const query = new URLSearchParams([["end", true], ...filled(options)]);
    const headers = { "Content-Type": "application/octet-stream", "Idempotency-Key": key };
    const refuse = (error) => Promise.reject(new Error(aboutFile(error.message)));
    return send("POST", `streams/${stream.value}/updates?${query}`, { headers, body: file.files[0] }).then(parsed, refuse);
  });
  if (!receipt) return undefined;
  const report = [...receipt.warnings.map((text) => notice(aboutFile(text), "warn")), ...receipt.notes.map((text) => notice(aboutFile(text), ""))];
  await formDialog(`${counted(receipt.updates, "update")} added to ${receipt.stream}`, report, "OK");
  return receipt.stream;
}

export function askForToken() {
  const token = element("input", { type: "password", required: true, autocomplete: "current-password" });
  return formDialog("This suite needs its token", [field("Token", token, "The value of TURNSKETCH_TOKEN. This tab keeps it until it is closed.")], "Open", async () => {
    useToken(token.value.trim());
    await get("streams").catch((error) => Promise.reject(error.status === 401 ? new Error("That is not the token.") : error));
  });
}
