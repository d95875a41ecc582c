// Forms in a modal dialog.

import { element, fill, notice } from "./dom.js";
import { asHint, withLabels } from "./wording.js";

let fieldCount = 0;

export function field(label, control, hint = "") {
  control.id = `field-${++fieldCount}`;
  control.setAttribute("aria-describedby", `${control.id}-hint`);
  return element(control.type === "checkbox" ? "div.field.ticked" : "div.field", {}, element("label", { for: control.id }, label), control, element("small", { id: `${control.id}-hint` }, asHint(hint)));
}

/** Words a refusal by the form's own labels, and opens any folded part that has a field which it names. */
function explain(error, form) {
  const named = [...form.elements].filter((control) => control.name);
  const text = withLabels(error.message, new Map(named.map((control) => [control.name, control.labels[0].textContent])));
  for (const control of named) {
    const isNamed = ["”", ":"].some((end) => text.includes(`“${control.labels[0].textContent}${end}`));
    control.classList.toggle("named", isNamed);
    if (isNamed) control.closest("details")?.setAttribute("open", "");
  }
  return notice(text, "bad");
}

/** It stays open, with the cause, for as long as `submit` fails. Resolves to its result, or to undefined if cancelled. */
export function formDialog(title, content, verb, submit) {
  const problem = element("div.notices", { role: "alert" });
  const button = element("button.primary", {}, verb);
  const cancel = submit && element("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const form = element("form", {}, element("h2", {}, title), ...content, element("footer", {}, problem, element("div.actions", {}, cancel, button)));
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
      fill(problem, explain(error, form));
      form.querySelector(".named")?.scrollIntoView({ block: "center" });
    }
    button.ariaDisabled = null;
    fill(button, verb);
  });
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.remove() ?? result)));
}

export const confirmed = (question, consequence, act) => formDialog(question, [element("p.muted", {}, consequence)], "Remove", act);
