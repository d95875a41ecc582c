// The inputs of forms, and their values as the server takes them.

import { element } from "./dom.js";

// Only whole groups of three, so that the decimal commas of 0,001 and 1,5 are refused rather than misread.
const THOUSANDS = /^[-+]?[1-9]\d{0,2}([,_\s]\d{3})+(?![\d,])/;

export const choice = (values) => element("select", {}, ...values.map((value) => element("option", {}, String(value))));

export const yesOrNo = () => element("select", {}, ...Object.entries({ "": "", true: "yes", false: "no" }).map(([value, word]) => element("option", { value }, word)));

/** For a number, a size or a width, which may have separators between its thousands. */
export const quantity = (properties = {}) => element("input", { autocomplete: "off", "data-quantity": true, ...properties });

/** Values go as text, which the server reads as the schema's type. That keeps 64-bit numbers whole. */
export function controlFor(schema, required) {
  const kinds = (schema.anyOf ?? [schema]).filter(({ type }) => type !== "null");
  const own = { ...schema, ...kinds[0] };
  if (own.format === "binary") return element("input", { type: "file", required });
  if (own.type === "boolean") return yesOrNo();
  if (own.enum) return choice(["", ...own.enum]);
  const properties = { required, placeholder: own.default ?? undefined };
  // An id may be a number or text, and then "5,000" is a name.
  const isNumber = kinds.every(({ type }) => type === "integer" || type === "number");
  return isNumber ? quantity({ ...properties, inputmode: own.type === "integer" ? "numeric" : "decimal" }) : element("input", properties);
}

/** It is empty if the control has been left alone. */
export function valueIn(control) {
  if (control.type === "checkbox") return control.checked || "";
  if (!("quantity" in control.dataset)) return control.value;
  const text = control.value.trim().replace(/ ?rows?$/, "");
  return text.replace(THOUSANDS, (digits) => digits.replace(/[,_\s]/g, ""));
}

/** The keys and values of the controls that have one. */
export const filled = (controls) =>
  Object.entries(controls)
    .map(([key, control]) => [key, valueIn(control)])
    .filter(([, value]) => value);
