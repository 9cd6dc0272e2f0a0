// Draws a question as a form field. The server describes the questions, so no recipe or service is named here.

import { byId, el, having } from "./dom.js";
import { say } from "./language.js";

const TYPES = { secret: "password", time: "time", check: "checkbox", file: "file" };

function control({ kind, name, options }, value) {
  if (kind === "choice" || kind === "column") {
    const listed = options.map(([each, label]) => having({ value: each }, el("option", label)));
    return Object.assign(el("select", listed), { value });
  }
  // Nobody can type a long address unseen.
  const type = name === "url" ? "url" : (TYPES[kind] ?? "text");
  const input = having({ type, autocomplete: type === "password" ? "new-password" : "off", "data-kind": kind }, el("input"));
  if (kind === "minutes") input.inputMode = "decimal";
  if (kind === "check") return Object.assign(input, { value: "yes", checked: Boolean(value) });
  return kind === "file" ? input : Object.assign(input, { value });
}

// `question.options` is a list of pairs here.
export function field(question, name, value, ...more) {
  const input = having({ id: name, name, "aria-describedby": `${name}-hint ${name}-problem` }, control(question, value));
  const text = question.optional ? say("{label} (optional)", question) : question.label;
  const label = having({ for: name }, el("label", text));
  const hint = having({ id: `${name}-hint` }, el("small", question.hint));
  const problem = having({ id: `${name}-problem`, role: "alert" }, el("p.problem"));
  if (question.kind === "check") return el("div.field.ticked", input, label, question.hint && hint, problem);
  return el("div.field", label, question.hint && hint, input, more, problem);
}

export function radio(name, value, { label, hint }, checked) {
  const id = `${name}-${value}`;
  const input = having({ type: "radio", id, name, value, "aria-describedby": `${id}-hint` }, el("input"));
  input.checked = checked;
  const said = having({ id: `${id}-hint` }, el("small", hint));
  return el("div.field.ticked.radio", input, having({ for: id }, el("label", label)), said);
}

export const button = (text, act) => Object.assign(el("button", text), { type: "button", onclick: act });

// Beside the field at fault if that is in sight, and else under the form.
export function showProblem({ error = "", question = "" }, { focus = false } = {}) {
  for (const node of document.querySelectorAll("form .problem")) node.textContent = "";
  for (const node of document.querySelectorAll("[aria-invalid]")) node.removeAttribute("aria-invalid");
  const input = question && byId(question);
  (input ? byId(`${question}-problem`) : byId("problem")).textContent = error;
  if (!input) return;
  input.setAttribute("aria-invalid", "true");
  input.closest("details")?.setAttribute("open", "");
  if (focus) input.focus();
}
