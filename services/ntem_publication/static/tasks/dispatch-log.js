// Adding to the dispatch log, and putting it right.

import { post } from "../lib/api.js";
import { words } from "../lib/format.js";
import { ask, moment } from "../lib/forms.js";
import { inDarwin, when } from "../lib/time.js";
import { asLogged, reasonField, thisMinute, unitField } from "./system-control.js";

const PRICED_AGAIN = "A day that has been priced is priced and settled again.";

export const entryOf = ({ kind, reason }) =>
  kind === "constrained" ? `Held for ${words(reason).toLowerCase()}` : words(kind);

/** On another day than today, the start of that day. */
async function timeOn(day, today) {
  return day === today ? thisMinute() : `${day}T04:00`;
}

const lineFields = async (day, { unit = null, reason = null, start, end = null }) => [
  await unitField(day, unit),
  reasonField(reason),
  moment("start", "From", { value: start }),
  moment("end", "Until", { value: end, optional: true, hint: "Blank for a start." }),
];

const withKind = (line) => ({ ...line, kind: line.end ? "constrained" : "start" });

export async function logByHand(day, today) {
  ask({
    title: "Log a start or constraint",
    note: "For what was done by hand. With an end it is a constraint, and without one a start.",
    fields: await lineFields(day, { start: await timeOn(day, today) }),
    verb: "Log it",
    done: "It is in the dispatch log.",
    submit: (line) => post("/v1/dispatch/log", withKind(line)),
  });
}

export async function correctLine(day, wrong) {
  const shown = { ...wrong, start: inDarwin(wrong.start), end: wrong.end && inDarwin(wrong.end) };
  const submit = (line) => {
    const times = { start: asLogged(line.start, wrong.start), end: asLogged(line.end, wrong.end) };
    return post("/v1/dispatch/log/corrections", { wrong, right: withKind({ ...line, ...times }) });
  };
  ask({
    title: `Correct a line for ${wrong.unit}`,
    note: PRICED_AGAIN,
    fields: await lineFields(day, shown),
    verb: "Correct it",
    done: "The line is corrected.",
    conflict: "The line has changed",
    submit,
  });
}

export const withdrawLine = (line) =>
  ask({
    title: `Withdraw a line for ${line.unit}`,
    note: `${entryOf(line)}, ${when(line.start)}. ${PRICED_AGAIN}`,
    fields: [],
    verb: "Withdraw it",
    done: "The line is withdrawn.",
    conflict: "The line has changed",
    submit: () => post("/v1/dispatch/log", { ...line, historical: null, withdrawn: true }),
  });

export const RAMP_RULINGS = { true: "Yes", false: "No", "": "Left to the rule" };

const rampFields = ({ direction = "up", excludes = true }) => [
  {
    name: "direction",
    label: "Ramp",
    options: ["up", "down"].map((each) => [each, words(each)]),
    value: direction,
    half: true,
  },
  {
    name: "excludes",
    label: "Kept from the price",
    options: Object.entries(RAMP_RULINGS),
    value: String(excludes ?? ""),
    optional: true,
    half: true,
  },
];

export async function logRamp(day, today) {
  ask({
    title: "Log a ramp",
    note: "This outranks the rule that finds ramps from output.",
    fields: [
      await unitField(day),
      moment("at", "Synchronised or came off", { value: await timeOn(day, today) }),
      ...rampFields({}),
    ],
    verb: "Log the ramp",
    done: "The ramp is logged.",
    submit: (ramp) => post("/v1/dispatch/ramps", ramp),
  });
}

export const correctRamp = ({ unit, at, ...ramp }) =>
  ask({
    title: `Correct a ramp of ${unit}`,
    note: `${when(at)}. ${PRICED_AGAIN}`,
    fields: rampFields(ramp),
    verb: "Correct it",
    done: "The ramp is corrected.",
    submit: (ruling) => post("/v1/dispatch/ramps", { unit, at, ...ruling }),
  });

export const withdrawRamp = (ramp) =>
  ask({
    title: `Withdraw a ramp of ${ramp.unit}`,
    note: `${when(ramp.at)}. It stays listed, and the rule that finds ramps from output decides.`,
    fields: [],
    verb: "Withdraw it",
    done: "The ramp is left to the rule.",
    submit: () => post("/v1/dispatch/ramps", { ...ramp, excludes: null }),
  });
