// Trips, line outages, overrides and invocations: logging them, and ending or changing them.

import { Problem, list, post } from "../lib/api.js";
import { mw } from "../lib/format.js";
import { ask, figure, moment } from "../lib/forms.js";
import { CONTROLLERS, hasRole } from "../lib/session.js";
import { inDarwin, when } from "../lib/time.js";
import { asLogged, marketNow, reasonField, thisMinute, unitField } from "./system-control.js";

const availableField = (value) => figure("available_mw", "Still available, MW", { value, min: 0 });

const overrideFields = ({ mw: value = null, reason = "security", explanation = null }) => [
  figure("mw", "Hold at, MW", { value, hint: "0 is off. Below 0 charges a battery." }),
  reasonField(reason),
  { name: "explanation", label: "Explanation", value: explanation, maxlength: 4000 },
];

/** By route: what one is called, and the fields that System Control may change in it. */
export const KINDS = {
  trips: {
    name: ({ unit, available_mw: left }) =>
      `Trip of ${unit}${Number(left) ? ` to ${mw(left)} MW` : ""}`,
    fields: (trip) => [availableField(trip.available_mw)],
  },
  "line-outages": { name: () => "132 kV line out", fields: () => [] },
  invocations: { name: (each) => `Constraint set ${each.name}`, fields: () => [] },
  overrides: { name: (each) => `${each.unit} held at ${mw(each.mw)} MW`, fields: overrideFields },
};

const record = (kind, interruption) => post(`/v1/dispatch/${kind}`, interruption);

const times = async () => [
  moment("start", "From", { value: await thisMinute() }),
  moment("end", "Until", { optional: true, hint: "Leave it blank while it is not known." }),
];

export const tripFields = async (day) => [await unitField(day), availableField(0), ...(await times())];

export async function logTrip(day) {
  ask({
    title: "Log a trip",
    note: "The unit is scheduled no higher than what is still available.",
    fields: await tripFields(day),
    verb: "Log the trip",
    done: "The trip is logged.",
    submit: (trip) => record("trips", trip),
  });
}

export async function logLineOutage() {
  ask({
    title: "Log a line outage",
    note: "Katherine is islanded while the 132 kV line is out.",
    fields: await times(),
    verb: "Log the outage",
    done: "The line outage is logged.",
    submit: (outage) => record("line-outages", outage),
  });
}

/** `given` may have the unit, and its MW. */
export async function override(day, given = {}) {
  const [held, reason, explanation] = overrideFields({ mw: given.mw });
  const unit = await unitField(day, given.unit);
  ask({
    title: "Override a unit",
    note: "The others are dispatched around it. Its owner sees the explanation.",
    fields: [unit, held, ...(await times()), reason, explanation],
    verb: "Override",
    done: "The override is logged.",
    submit: (order) => record("overrides", order),
  });
}

export async function invokeConstraintSet(name = null) {
  const names = (await list("/v1/dispatch/constraint-sets")).map((each) => each.name);
  if (!names.length) throw new Problem("There is no set yet. Define one on Constraint sets.");
  ask({
    title: "Invoke a constraint set",
    note: "It applies on top of system normal until it ends.",
    fields: [{ name: "name", label: "Constraint set", options: names, value: name }, ...(await times())],
    verb: "Invoke",
    done: "The invocation is logged.",
    submit: (invocation) => record("invocations", invocation),
  });
}

/** One that began within this minute ends at this second. */
export async function endInterruption({ kind, logged }) {
  const now = await marketNow();
  const exact = inDarwin(now) === inDarwin(logged.start) ? now : null;
  ask({
    title: `End: ${KINDS[kind].name(logged)}`,
    note: `It began on ${when(logged.start)}.`,
    fields: [moment("end", "Until", { value: inDarwin(now), half: false })],
    verb: "End it",
    done: "The end is logged.",
    submit: ({ end }) => record(kind, { ...logged, end: asLogged(end, exact) }),
  });
}

/** An owner may only move the end. */
export function changeInterruption({ kind, logged }) {
  const inControl = hasRole(CONTROLLERS);
  const advice = inControl ? " A change counts from then. For another start, withdraw this." : "";
  const value = logged.end && inDarwin(logged.end);
  ask({
    title: `Change: ${KINDS[kind].name(logged)}`,
    note: `It is from ${when(logged.start)}.${advice}`,
    fields: [
      moment("end", "Until", { value, optional: true, half: false, hint: "Blank for no end." }),
      ...(inControl ? KINDS[kind].fields(logged) : []),
    ],
    verb: "Change it",
    done: "The change is logged.",
    submit: (given) => record(kind, { ...logged, ...given, end: asLogged(given.end, logged.end) }),
  });
}

export const withdrawInterruption = ({ kind, logged }) =>
  ask({
    title: `Withdraw: ${KINDS[kind].name(logged)}`,
    note:
      `It is from ${when(logged.start)}. Withdraw only what was a mistake or is called off; ` +
      "what did happen is ended instead. Instructions already given stand.",
    fields: [],
    verb: "Withdraw it",
    done: "It is withdrawn.",
    submit: () => record(kind, { ...logged, withdrawn: true }),
  });
