// The fields in which a what-if's scenario is put together, from the records of its days.

import { Problem, list, path, some } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { whole, words } from "../lib/format.js";
import { repeated } from "../lib/repeated.js";
import { addDays, isDay, shortDay, when } from "../lib/time.js";
import { problem } from "../lib/widgets.js";
import { eventName } from "../panels/evidence.js";

const DAYS_SEARCHED = 31;
const MOST_RECORDS = 1000;
const REMOVE = "(remove)";
const RULE_SETS = {
  "intem-2016-draft": "I-NTEM, the 2016 draft",
  "intem-2016": "I-NTEM, 2016",
  "intem-2020": "I-NTEM, 2020",
  "ntem-transitional": "NTEM, transitional",
  ntem: "NTEM",
};

/** `fields` go in a form, and `read` makes the scenario from that form's values. */
export function scenarioFields(first_day, last_day) {
  const onAdd = (target) => within(offerKinds)({ target });
  const changes = repeated({ noun: "change", most: 100, fields: changeFields(), onAdd });
  const date = (name, label, value) => ({ name, label, type: "date", value, half: true });
  let chosen = null;
  const takeDays = async ({ target }) => {
    chosen = target.files[0];
    const saved = await scenarioIn(chosen).catch(() => ({}));
    if (!isDay(saved.first_day)) return;
    target.form.elements.first_day.value = saved.first_day;
    target.form.elements.last_day.value = saved.last_day ?? saved.first_day;
  };
  const fields = [
    date("first_day", "First day", first_day),
    date("last_day", "Last day", last_day),
    changes.element,
    {
      name: "rule_set",
      label: "Rules",
      optional: true,
      hint: "",
      options: [["", "Those that were in force"], ...Object.entries(RULE_SETS)],
    },
    {
      name: "saved",
      label: "A saved scenario",
      type: "file",
      accept: ".json",
      optional: true,
      hint: "Optional. Its changes are made too, and it fills in the days.",
      onchange: takeDays,
    },
  ];
  const read = async (values) => {
    const { first_day, last_day, rule_set } = values;
    const saved = await scenarioIn(chosen);
    const rules = rule_set ? [{ action: "add", type: "RuleSetAdopted", data: { rule_set } }] : [];
    const all = [...(saved.changes ?? []), ...byRecord(changes.values()), ...rules];
    return { ...saved, first_day, last_day, changes: all };
  };
  return { fields, read };
}

async function scenarioIn(file) {
  if (!file) return {};
  const saved = await new Response(file).json().catch(() => null);
  if (Array.isArray(saved?.changes ?? []) && saved?.constructor === Object) return saved;
  throw new Problem(`${file.name} is not a scenario in JSON, or has changed since you chose it.`);
}

/** Each choice narrows the next: a kind of record, one record, and what is different in it. */
function changeFields() {
  const choice = (name, label, more) => ({ name, label, options: [["", "Choose…"]], ...more });
  return [
    choice("type", "Kind of record", { onchange: within(offerRecords) }),
    choice("seq", "Record", { onchange: within(offerFigures) }),
    choice("figure", "What is different", { onchange: within(askValue) }),
    { name: "value", label: "New value", disabled: true },
  ];
}

/** A handler that is given its own group's fields, and that says there if it fails. */
const within =
  (handle) =>
  async ({ target }) => {
    const group = target.closest("fieldset");
    group.querySelector(".problem")?.remove();
    group.ariaBusy = "true";
    try {
      await handle(group);
    } catch (error) {
      group.append(problem(error));
    }
    group.ariaBusy = null;
  };

/** An option is its value, its words, and what the record or figure now is. */
function offer(select, options, prompt = "Choose…") {
  const option = ([value, text, data]) => h("option", { value, "data-now": data }, text);
  fill(select, h("option", { value: "" }, prompt), options.map(option));
}

function inputsOf({ form: { elements } }) {
  const [first, last] = [elements.first_day.value, elements.last_day.value];
  if (!isDay(first) || !isDay(last) || last < first) throw new Problem("Give the days first.");
  const [last_day] = [last, addDays(first, DAYS_SEARCHED - 1)].sort();
  return { url: path`/v1/disputes/days/${first}/inputs`, last_day };
}

async function offerKinds(group) {
  const { url, last_day } = inputsOf(group);
  const kinds = await list(url, { last_day });
  const options = kinds.map((kind) => [kind, eventName(kind)]);
  offer(group.elements.type, options);
}

async function offerRecords(group) {
  const { type, seq } = group.elements;
  const { url, last_day } = inputsOf(group);
  const kind = type.value;
  offer(seq, []);
  offerFigures(group);
  if (!kind) return;
  const { items, total } = await some(`${url}/${kind}`, { last_day, limit: MOST_RECORDS });
  if (kind !== type.value) return;
  const option = ({ seq, key, first_day, recorded_at, data }) => {
    const day = data.first_day ? `from ${shortDay(first_day)}` : data.day && shortDay(first_day);
    const name = [key, day, `recorded ${when(recorded_at)}`].filter(Boolean).join(", ");
    return [seq, name, JSON.stringify(data)];
  };
  const among = total > items.length ? `Choose from the last ${whole(items.length)}…` : undefined;
  offer(seq, items.map(option), among);
}

function offerFigures(group) {
  const { seq, figure } = group.elements;
  const event = JSON.parse(seq.selectedOptions[0].dataset.now ?? "null");
  const option = ([steps, value]) => [
    JSON.stringify(steps),
    `${steps.map(stepName).join(" › ")}: ${value ?? "none"}`,
    String(value ?? ""),
  ];
  offer(figure, event ? [[REMOVE, "It did not happen"], ...leaves(event).map(option)] : []);
  askValue(group);
}

function askValue({ elements: { figure, value } }) {
  const { now } = figure.selectedOptions[0].dataset;
  Object.assign(value, { disabled: now == null, value: now ?? "" });
}

const stepName = (step) =>
  typeof step === "number" ? step + 1 : words(step).replace(/\bmw(?=h?\b)/i, "MW");

/** Each plain value in an event, with the steps that lead to it. */
function leaves(value, steps = []) {
  if (value === null || typeof value !== "object") return [[steps, value]];
  const entries = Array.isArray(value) ? [...value.entries()] : Object.entries(value);
  return entries.flatMap(([step, each]) => leaves(each, [...steps, step]));
}

/** Several figures of one record are one change. */
function byRecord(rows) {
  const recordOf = (row) => `${row.type} ${row.seq}`;
  return [...new Set(rows.map(recordOf))].map((each) => {
    const alike = rows.filter((row) => recordOf(row) === each);
    const record = { type: alike[0].type, seq: Number(alike[0].seq) };
    const figures = new Set(alike.map((row) => row.figure));
    if (figures.size < alike.length || (figures.has(REMOVE) && figures.size > 1)) {
      throw new Problem(`Two changes to one “${eventName(record.type)}” cannot both be made.`);
    }
    if (figures.has(REMOVE)) return { action: "remove", ...record };
    const data = {};
    for (const { figure, value } of alike) {
      const steps = JSON.parse(figure);
      steps.slice(0, -1).reduce((table, step) => (table[step] ??= {}), data)[steps.at(-1)] = value;
    }
    return { action: "replace", ...record, data };
  });
}
