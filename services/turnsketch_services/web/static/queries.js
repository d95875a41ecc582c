// A form for each query of a job, built from the query's schema.

import { get } from "./api.js";
import { controlFor, filled } from "./controls.js";
import { allDetails } from "./details.js";
import { element, fill, notice } from "./dom.js";
import { accuracy, valueOf, words } from "./format.js";
import { withLabels } from "./wording.js";

const GROUP = { type: "string", description: "A group. Leave it empty to ask about all rows." };

export const ask = (job, query, given) => get(`jobs/${job}/queries/${encodeURIComponent(query)}?${new URLSearchParams(given)}`);

/** Every query of a grouped job takes a group too. */
export const queryForms = (job, queries, isGrouped) => Object.entries(queries).map(([query, offer]) => queryForm(job, query, offer, isGrouped));

function queryForm(job, query, { summary, arguments: schema }, isGrouped) {
  const properties = Object.entries({ ...schema.properties, ...(isGrouped && { group: GROUP }) });
  const controls = Object.fromEntries(properties.map(([name, own]) => [name, argumentControl(name, own, schema.required?.includes(name))]));
  const labels = new Map(properties.map(([name]) => [name, words(name)]));
  const result = element("output.result");
  let asked = 0;

  async function submit(event) {
    event.preventDefault();
    const turn = ++asked;
    const shown = await ask(job, query, filled(controls)).then(shownAnswer, (error) => [notice(withLabels(error.message, labels), "bad")]);
    if (turn === asked) fill(result, ...shown);
  }
  const about = element("p.muted.about", {}, summary);
  return element("form.query", { onsubmit: submit, title: summary }, about, ...Object.values(controls), element("button", {}, `${words(query)}?`), result);
}

function argumentControl(name, schema, required) {
  const control = controlFor(schema, required);
  Object.assign(control, { name, placeholder: words(name), ariaLabel: words(name), title: schema.description ?? "" });
  if (control.options) control.options[0].label = words(name);
  return control;
}

const shownAnswer = (answer) => [
  element("p", {}, element("strong", {}, valueOf(answer)), " ", element("span.muted", {}, accuracy(answer))),
  ...answer.warnings.map((text) => notice(text, "warn")),
  ...allDetails(answer.details),
];
