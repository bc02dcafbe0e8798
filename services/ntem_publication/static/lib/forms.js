// Forms, in the page or in a dialog. A refusal is shown with its faults, and nothing typed is lost.

import { takeReceipt } from "./api.js";
import { fill, h } from "./dom.js";
import { FileChanged } from "./http.js";
import { refreshAll } from "./live.js";
import { button, outcomeOf, problem, remarks, toast, tools } from "./widgets.js";

/** A field has a `name` and a `label`. Any other key that is not named here is an attribute. */
export function field({ label, type = "text", options, value, hint, optional, half, ...attributes }) {
  const tag = options ? "select" : type === "textarea" ? "textarea" : "input";
  const choices = options?.map((option) => {
    const [key, text] = Array.isArray(option) ? option : [option, option];
    return h("option", { value: key }, text);
  });
  const required = !optional && type !== "checkbox";
  const own = tag === "input" ? { type, step: type === "number" && "any" } : {};
  const input = h(tag, { required, autocomplete: "off", ...own, ...attributes }, choices);
  if (value != null) input.value = value;
  const classes = `${half ? "" : "wide"} ${type === "checkbox" ? type : ""}`;
  const note = hint ?? (optional && !half ? "Optional." : null);
  return h(
    "label",
    { class: classes },
    h("span", {}, label),
    input,
    note && h("span.note", {}, note),
  );
}

/**
 * `submit` gets the fields that are not blank. With `done` (see `outcomeOf`) the form says what the
 * write did; without, it shows what `submit` gives back. `conflict` is as in `problem`.
 */
export function form({ fields, verb, submit, ...sayings }, ...controls) {
  const { done = null, conflict = null, onProblem = null } = sayings;
  const outcome = h("div.wide", { "aria-live": "polite" });
  const send = h("button.primary", { type: "submit" }, verb);
  const actions = h("div.wide", {}, tools(send, controls));
  const inputs = fields.filter(Boolean).map((each) => (each instanceof Node ? each : field(each)));
  const element = h("form", {}, inputs, actions, outcome);
  element.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (send.ariaBusy) return;
    const values = Object.fromEntries([...new FormData(element)].filter(([, value]) => value));
    send.ariaBusy = "true";
    fill(outcome);
    for (const input of element.querySelectorAll("[aria-invalid]")) input.ariaInvalid = null;
    try {
      const answer = await submit(values);
      const receipt = takeReceipt();
      const said = done && outcomeOf(receipt, done);
      fill(outcome, done ? said && h("p.success", {}, said) : answer, remarks(receipt));
    } catch (error) {
      if (error instanceof FileChanged) forgetFiles(element);
      Object.assign(error, { conflict, faults: error.faults?.map((each) => atField(element, each)) });
      const shown = onProblem ? onProblem(error, values) : problem(error);
      fill(outcome, shown).scrollIntoView({ block: "nearest" });
    }
    send.ariaBusy = null;
    refreshAll();
  });
  return element;
}

function forgetFiles(element) {
  for (const input of element.querySelectorAll("input[type=file]")) input.value = "";
}

/** A fault in one of the form's own fields marks it, and is told by its label. */
function atField(element, fault) {
  const name = fault.place.match(/^(?:[a-z_]+\.)*([a-z_]+)$/)?.[1];
  const [input, another] = name ? element.querySelectorAll(`label > [name=${name}]`) : [];
  if (!input || another) return fault;
  input.ariaInvalid = "true";
  return { ...fault, place: input.previousElementSibling.textContent };
}

/** A form in a dialog, which closes and says what was `done` once it has been accepted. */
export function ask({ title, fields, verb, submit, note = null, done = null, ...rest }) {
  const dialog = h("dialog", { "aria-label": title, onclose: () => dialog.remove() });
  const finish = async (values) => {
    await submit(values);
    dialog.close();
    const receipt = takeReceipt();
    if (done || receipt) toast(done ?? "Done.", receipt);
  };
  const content = form(
    { ...rest, fields, verb, submit: finish },
    button("Cancel", () => dialog.close()),
  );
  document.body.append(fill(dialog, h("h2", {}, title), note && h("div.note", {}, note), content));
  dialog.showModal();
}

/** A dialog that only shows something. */
export function showDialog(title, ...content) {
  const dialog = h("dialog", { "aria-label": title, onclose: () => dialog.remove() });
  const close = tools(button("Close", () => dialog.close()));
  document.body.append(fill(dialog, h("h2", {}, title), content, close));
  dialog.showModal();
  return dialog;
}

export function formData(values) {
  const data = new FormData();
  for (const [name, value] of Object.entries(values)) data.set(name, value);
  return data;
}

export const moment = (name, label, more) => ({
  name,
  label: `${label}, Darwin time`,
  type: "datetime-local",
  half: true,
  ...more,
});

export const figure = (name, label, more) => ({ name, label, type: "number", half: true, ...more });
