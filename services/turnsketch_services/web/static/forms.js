// Adding a job, uploading a file, and giving the token.

import { get, parsed, post, send, useToken } from "./api.js";
import { field, formDialog } from "./dialog.js";
import { element, notice } from "./dom.js";
import { counted, words } from "./format.js";

const NAME = { required: true, pattern: "[A-Za-z0-9][A-Za-z0-9._\\-]{0,99}", title: "Letters, digits, dots, dashes and underscores", autocomplete: "off" };

const choice = (values) => element("select", {}, ...values.map((value) => element("option", {}, String(value))));
const more = (...fields) => element("details", {}, element("summary", {}, "More options"), element("div.fields", {}, ...fields));
const filled = (controls) => Object.entries(controls).filter(([, control]) => control.value);

/** Values go as text, which the server reads as the parameter's type. That keeps 64-bit numbers whole. */
function controlFor(schema, required) {
  const own = { ...schema, ...schema.anyOf?.[0] };
  if (own.format === "binary") return element("input", { type: "file", required });
  if (own.enum || own.type === "boolean") return choice(["", ...(own.enum ?? [true, false])]);
  return element("input", { required, placeholder: own.default ?? undefined, inputmode: { integer: "numeric", number: "decimal" }[own.type] });
}

const inBase64 = (file) =>
  new Promise((resolve, reject) => {
    const reader = Object.assign(new FileReader(), { onload: () => resolve(reader.result.split(",")[1]), onerror: () => reject(reader.error) });
    reader.readAsDataURL(file);
  });

export function addJob(suite, algorithms, streamName = suite.streams[0]?.name) {
  const [name, stream] = [element("input", NAME), element("input", { ...NAME, list: "known-streams", value: streamName })];
  const known = element("datalist", { id: "known-streams" }, ...suite.streams.map((each) => element("option", { value: each.name })));
  const algorithm = choice([...algorithms.keys()]);
  const algorithmField = field("Algorithm", algorithm);
  const parameters = element("div.fields");
  const settings = {
    memory: element("input", { autocomplete: "off" }),
    window: element("input", { autocomplete: "off" }),
    seed: element("input", { inputmode: "numeric", placeholder: 0 }),
    shards: element("input", { inputmode: "numeric" }),
    clean: choice(["", true]),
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
      ...properties.map(([key, own]) => field(words(key), controls[key], own.description)),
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
    field("Job name", name),
    field("Stream", stream, "The job reads it from its start. It need not exist yet."),
    known,
    algorithmField,
    parameters,
    field("Window", settings.window, "Answer for only the last 30d, 12h, or number of rows. Empty takes the stream's default, and none declines it."),
    field("Memory limit", settings.memory, "The most that the whole job may take, such as 16MiB. Parameters left empty are sized to fit."),
    more(
      field("Seed", settings.seed, "All randomness derives from it."),
      field("Shards", settings.shards, "How many workers can share the job."),
      field("Clean", settings.clean, "Drop a set's repeats first, even if the algorithm does not need that."),
    ),
  ];
  return formDialog("Add a job", content, "Add", async () => {
    const valueOf = async ([key, control]) => [key, control.files ? await inBase64(control.files[0]) : control.value.trim()];
    const [params, others] = await Promise.all([controls, settings].map(async (each) => Object.fromEntries(await Promise.all(filled(each).map(valueOf)))));
    await post("jobs", { name: name.value, stream: stream.value, algorithm: algorithm.value, params, ...others });
  });
}

/** Resolves to the stream's name, if the file was taken. */
export async function upload() {
  const [file, stream] = [element("input", { type: "file", required: true }), element("input", NAME)];
  const options = { kind: choice(["", "graph", "vector"]), window: element("input"), columns: element("input"), skip_bad_rows: choice(["", true]) };
  let key;
  file.addEventListener("change", () => {
    key = crypto.getRandomValues(new Uint32Array(4)).join("-"); // So that trying again cannot count the file twice.
    stream.value ||= file.files[0]?.name.replace(/\..*/, "").replace(/[^\w-]+/g, "-").replace(/^[-_]+/, "").slice(0, 100) ?? "";
  });
  const content = [
    field("File", file, "CSV, an edge list, Parquet, JSON Lines, a recording and more. It may be compressed."),
    field("Stream", stream, "A new one, or one to append to."),
    field("Kind", options.kind, "A graph has edges, and a vector has items with counts. Leave it empty to have it recognised."),
    more(
      field("Window", options.window, "The default for a new stream's jobs: the last 30d, 12h, or number of rows."),
      field("Columns", options.columns, "Such as u,v,_,time, if they are not recognised."),
      field("Skip bad rows", options.skip_bad_rows),
    ),
  ];
  const receipt = await formDialog("Upload a file", content, "Upload", async () => {
    const query = new URLSearchParams([["end", true], ...filled(options).map(([name, control]) => [name, control.value])]);
    const headers = { "Content-Type": "application/octet-stream", "Idempotency-Key": key };
    return parsed(await send("POST", `streams/${stream.value}/updates?${query}`, { headers, body: file.files[0] }));
  });
  if (!receipt) return undefined;
  const report = [...receipt.warnings.map((text) => notice(text, "warn")), ...receipt.notes.map((text) => notice(text, ""))];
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
