// The register's sections, and the form for an entry. A CSV has the market folder's columns.

import { Problem, list, post, takeReceipt } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { ask, figure } from "../lib/forms.js";
import { restatedLines } from "../panels/restated-lines.js";

export const ALWAYS = "1900-01-01";
export const REASON = { name: "reason", label: "Reason, to be published", optional: true };
const CHANGES = "/v1/standing/changes";
const RULE_SETS = ["ntem-transitional", "ntem", "intem-2020", "intem-2016", "intem-2016-draft"];
const TECHNOLOGIES = "gas steam diesel landfill_gas solar battery demand_response";
const SERVICES = "regulating contingency_raise contingency_lower voltage_control black_start";

const text = (name, label, more) => ({ name, label, half: true, ...more });
const maybe = (name, label, more) => text(name, label, { optional: true, ...more });
const tick = (name, label, more) => text(name, label, { type: "checkbox", ...more });
const choice = (name, label, names, more) =>
  text(name, label, { options: names.split(" ").map((e) => [e, e && words(e)]), ...more });
const dates = (column = "from") => [
  maybe("first_day", "From", { type: "date", column }),
  maybe("last_day", "To", { type: "date", column: "to" }),
];

/** The form sends a list of one, and the answer's places need not say so. */
function ofOneEntry({ faults = [], warnings = [], notes = [] }) {
  const plain = (said) => said.replace(/^(body\.)?\w+\.0([.,:] ?|$)/, "");
  const placed = (fault) => ({ ...fault, place: plain(fault.place) });
  return { faults: faults.map(placed), warnings: warnings.map(placed), notes: notes.map(plain) };
}

const plainly = (request) =>
  request.then(
    (receipt) => Object.assign(receipt, ofOneEntry(receipt)),
    (error) => Promise.reject(Object.assign(error, ofOneEntry(error))),
  );

/** What changes a day that has begun is not recorded yet: a second dialog shows its effect. */
export async function recordChanges(changes) {
  const { notes } = await plainly(post(`${CHANGES}?dry_run=true`, changes));
  takeReceipt();
  const restating = notes.find((each) => each.startsWith("This is restatement"));
  if (!restating) return plainly(post(CHANGES, changes));
  const effect = await post("/v1/disputes/previews/changes", changes).then(restatedLines, (error) =>
    h("p", {}, `Its effect on statements cannot be shown: ${error.message}`),
  );
  takeReceipt();
  ask({
    title: "Restate days that have begun",
    note: h("div.stack.changes", {}, h("p", {}, `Nothing is recorded yet. ${restating}`), effect),
    fields: [{ ...REASON, optional: false, value: changes.reason }],
    verb: "Restate",
    done: "The restatement is recorded, and announced.",
    submit: ({ reason }) => plainly(post(CHANGES, { ...changes, reason })),
  });
}

/** The codes of the participants that have a role, or of them all. */
export async function registered(role = null) {
  const entries = await list("/v1/standing/participants");
  return [...new Set(entries.filter((e) => !role || e.role === role).map((e) => e.participant))];
}

/** A section that `/v1/standing/changes` records. `key` names an entry's fields that identify it. */
function standing(name, title, key, fields) {
  const send = ({ reason, ...entry }) => recordChanges({ [name.replace("-", "_")]: [entry], reason });
  const [url, history] = [`/v1/standing/${name}`, `/v1/standing/history/${name}`];
  return { name, title, key, fields, url, history, send, announced: true };
}

const ALL = [
  standing("participants", "Participants", ["participant"], [
    text("participant", "Code"),
    text("name", "Name"),
    choice("role", "Role", "generator retailer network_provider meter_data_provider"),
    maybe("abn", "ABN"),
    maybe("address", "Address", { half: false }),
    ...dates("registered_on"),
  ]),
  standing("units", "Units", ["unit"], [
    text("unit", "Unit"),
    text("participant", "Owner", { list: "participants" }),
    choice("zone", "Zone", "darwin katherine"),
    choice("technology", "Technology", TECHNOLOGIES),
    figure("min_stable_mw", "Minimum, MW"),
    figure("base_max_mw", "Base maximum, MW"),
    figure("overload_mw", "Overload, MW", { optional: true, minor: true }),
    figure("storage_mwh", "Storage, MWh", { optional: true, minor: true }),
    maybe("combined_cycle", "Combined-cycle block", { minor: true }),
    figure("open_cycle_min_mw", "Open-cycle minimum, MW", { optional: true, minor: true }),
    tick("frame", "Frame unit"),
    tick("can_regulate", "Can regulate", { checked: true, minor: true }),
    ...dates(),
  ]),
  {
    ...standing("connection-points", "Connection points", ["nmi"], [
      text("nmi", "NMI"),
      text("participant", "Participant", { list: "participants" }),
      maybe("unit", "Unit", { list: "units" }),
      maybe("provider", "Meter data provider", { list: "participants" }),
      figure("mlf", "MLF"),
      figure("dlf", "DLF", { optional: true, hint: "A load needs one." }),
      ...dates(),
    ]),
    searchedByServer: true,
  },
  standing("ancillary-rates", "Ancillary rates", ["service", "provider", "line_state"], [
    choice("service", "Service", SERVICES),
    text("provider", "Provider", { list: "participants" }),
    figure("dollars_per_mwh", "$/MWh"),
    choice("line_state", "Only while the line is", " in out", { optional: true }),
    ...dates(),
  ]),
  standing("parameters", "Parameters", ["name"], [
    text("name", "Name", { list: "parameters" }),
    maybe("value", "Value", { hint: "A number, a name, true or false, or a list in [ ]." }),
    ...dates(),
  ]),
  standing("rules", "Rule sets", [], [
    { name: "rule_set", label: "Rule set", options: RULE_SETS, column: "set" },
    ...dates(),
  ]),
  {
    name: "holidays",
    title: "Holidays",
    key: ["day"],
    fields: [text("day", "Day", { type: "date" }), text("name", "Name")],
    url: "/v1/standing/holidays",
    history: "/v1/standing/history/holidays",
    byYear: true,
    send: (entry) => post("/v1/standing/holidays", entry),
  },
  {
    name: "credit-support",
    title: "Credit support",
    key: ["participant", "instrument"],
    fields: [
      text("participant", "Participant", { list: "participants" }),
      text("instrument", "Instrument"),
      figure("amount", "Amount, $", { half: false }),
      ...dates(),
    ],
    url: "/v1/settlement/credit-support",
    history: "/v1/settlement/credit-support/history",
    send: (entry) => post("/v1/settlement/credit-support", entry),
  },
]; // prettier-ignore

export const SECTIONS = Object.fromEntries(ALL.map((each) => [each.name, each]));

/** A field's value as it is typed. */
export function typed(entry, { name }) {
  const value = entry[name];
  if (value == null || (name === "first_day" && value === ALWAYS)) return "";
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}

/** A number stays as its digits, which a float would round. */
function parameter(value) {
  if (value == null) return null;
  try {
    return /^(true|false|[[{].*)$/s.test(value) ? JSON.parse(value) : value;
  } catch {
    throw new Problem("The value starts like a list, but is not one. Write one as [20, 30].");
  }
}

function entryOf(section, values) {
  const boxes = section.fields.filter((each) => each.type === "checkbox");
  const entry = { ...values, ...Object.fromEntries(boxes.map((e) => [e.name, e.name in values])) };
  if (section.name === "parameters") entry.value = parameter(values.value);
  return { ...entry, withdrawn: "withdrawn" in values };
}

/** The names in a section, for a field whose `list` is that section to suggest. */
async function suggestions(name) {
  const { url, key } = SECTIONS[name];
  const names = new Set((await list(url)).map((entry) => entry[key[0]]));
  return h("datalist", { id: name }, [...names].map((value) => h("option", { value })));
}

/** With an `earlier` entry, the form starts from it. */
export async function edit(section, earlier = null, suggested = {}) {
  const lists = new Set(section.fields.flatMap((each) => each.list ?? []));
  const field = (described) => {
    const each = { ...described, minor: null, column: null };
    if (!earlier) return { ...each, value: suggested[each.name] };
    if (each.type === "checkbox") return { ...each, checked: earlier[each.name] };
    const fixed = section.key.includes(each.name) && !each.options;
    return { ...each, value: typed(earlier, each), readonly: fixed };
  };
  const dated = section.fields.some((each) => each.name === "first_day");
  const how = earlier
    ? "Keep From to correct this entry. Give a later day to change it from then."
    : "Without From, it starts with the market or, once a day is settled, tomorrow.";
  ask({
    title: `${section.title}: ${earlier ? "change an entry" : "new entry"}`,
    note: dated && (earlier || section.announced) && how,
    fields: [
      ...section.fields.map(field),
      earlier && { name: "withdrawn", label: "Withdraw it, as a mistake", type: "checkbox" },
      section.announced && REASON,
      ...(await Promise.all([...lists].map(suggestions))),
    ],
    verb: "Record",
    conflict: "The entry has changed",
    done: (receipt) => receipt && "The register is changed.",
    submit: (values) => section.send(entryOf(section, values)),
  });
}

export const openMarket = (today) =>
  ask({
    title: "Open the market",
    note: "It is live, and stays so. Its days can later be widened, but never narrowed.",
    fields: [
      text("name", "Name", { value: "Darwin-Katherine" }),
      text("first_day", "First trading day", { type: "date", value: today }),
    ],
    verb: "Open",
    done: "The market is open.",
    submit: (values) => post("/v1/standing/market", values, "PUT"),
  });
