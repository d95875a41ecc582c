// Forms in a modal dialog.

import { element, fill, notice } from "./dom.js";

let fieldCount = 0;

export function field(label, control, hint = "") {
  control.id = `field-${++fieldCount}`;
  control.setAttribute("aria-describedby", `${control.id}-hint`);
  return element("div.field", {}, element("label", { for: control.id }, label), control, element("small", { id: `${control.id}-hint` }, hint));
}

/** It stays open, with the cause, for as long as `submit` fails. Resolves to its result, or to undefined if cancelled. */
export function formDialog(title, content, verb, submit) {
  const problem = element("div.notices", { role: "alert" });
  const button = element("button.primary", {}, verb);
  const cancel = submit && element("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const form = element("form", {}, element("h2", {}, title), ...content, problem, element("div.actions", {}, cancel, button));
  const dialog = element("dialog", { "aria-label": title }, form);
  let result;
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (button.ariaDisabled) return;
    button.ariaDisabled = "true";
    fill(button, "Working…");
    try {
      result = await submit?.();
      dialog.close();
      dispatchEvent(new Event("changed"));
    } catch (error) {
      fill(problem, notice(error.message, "bad"));
    }
    button.ariaDisabled = null;
    fill(button, verb);
  });
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.remove() ?? result)));
}

export const confirmed = (question, consequence, act) => formDialog(question, [element("p.muted", {}, consequence)], "Remove", act);
