// What System Control does in the course of a day.

import { Problem, get, list, post } from "../lib/api.js";
import { words } from "../lib/format.js";
import { ask, figure, moment } from "../lib/forms.js";
import { session } from "../lib/session.js";
import { inDarwin, when } from "../lib/time.js";

const marketTime = async () => inDarwin((await get("/v1/public/market")).now);

/** A choice among the units that the viewer may act for. */
export async function unitField(day) {
  const own = session.actor.participant;
  const units = (await list("/v1/standing/units", { day })).filter(
    (each) => !own || each.participant === own,
  );
  if (!units.length) throw new Problem("There is no unit to choose from.");
  return {
    name: "unit",
    label: "Unit",
    options: [["", "Choose…"], ...units.map((each) => each.unit)],
    half: true,
  };
}

export async function logTrip(day) {
  ask({
    title: "Log a trip",
    note: "Units are committed again at once. Leave the end blank while it is not known.",
    fields: [
      await unitField(day),
      figure("available_mw", "Still available, MW", { value: 0, min: 0 }),
      moment("start", "From", { value: await marketTime() }),
      moment("end", "Until", { optional: true }),
    ],
    verb: "Log the trip",
    done: "The trip is logged.",
    submit: (trip) => post("/v1/dispatch/trips", trip),
  });
}

export async function logByHand(day) {
  const reasons = ["energy", "inertia", "reserve", "network_support", "security", "test"];
  ask({
    title: "Log a start or constraint",
    note: "For what was done by hand. With an end it is a constraint, and without one a start.",
    fields: [
      await unitField(day),
      { name: "reason", label: "Reason", options: reasons.map((e) => [e, words(e)]), half: true },
      moment("start", "From", { value: await marketTime() }),
      moment("end", "Until", { optional: true }),
    ],
    verb: "Log it",
    done: "It is in the dispatch log.",
    submit: (line) => post("/v1/dispatch/log", { ...line, kind: line.end ? "constrained" : "start" }),
  });
}

export async function logRamp(day) {
  ask({
    title: "Log a ramp",
    note: "This outranks the rule that finds ramps from output. The same unit and time corrects it.",
    fields: [
      await unitField(day),
      { name: "direction", label: "Ramp", options: ["up", "down"], half: true },
      moment("at", "Synchronised or came off", { value: await marketTime() }),
      {
        name: "excludes",
        label: "Kept from the price",
        options: [
          ["true", "Yes"],
          ["false", "No"],
          ["", "Leave it to the rule"],
        ],
        optional: true,
        half: true,
      },
    ],
    verb: "Log the ramp",
    done: "The ramp is logged.",
    submit: (ramp) => post("/v1/dispatch/ramps", ramp),
  });
}

export async function logLineOutage() {
  ask({
    title: "Log a line outage",
    note: "Katherine is islanded while the 132 kV line is out.",
    fields: [
      moment("start", "From", { value: await marketTime() }),
      moment("end", "Until", { optional: true }),
    ],
    verb: "Log the outage",
    done: "The line outage is logged.",
    submit: (outage) => post("/v1/dispatch/line-outages", outage),
  });
}

export async function invokeConstraintSet() {
  const sets = await list("/v1/dispatch/constraint-sets");
  if (!sets.length)
    throw new Problem("The library has no constraint set. Define one through the API.");
  ask({
    title: "Invoke a constraint set",
    note: "It applies on top of system normal until it ends.",
    fields: [
      { name: "name", label: "Constraint set", options: sets.map((each) => each.name) },
      moment("start", "From", { value: await marketTime() }),
      moment("end", "Until", { optional: true }),
    ],
    verb: "Invoke",
    done: "The constraint set is invoked.",
    submit: (invocation) => post("/v1/dispatch/invocations", invocation),
  });
}

/** A trip, a line outage or an invocation is ended by logging it again with its end. */
export async function endInterruption({ url, name, logged }) {
  ask({
    title: `End: ${name}`,
    note: `It began on ${when(logged.start)}.`,
    fields: [moment("end", "Until", { value: await marketTime(), half: false })],
    verb: "End it",
    done: "The end is logged.",
    submit: ({ end }) => post(url, { ...logged, end }),
  });
}

export async function giveNotice(day) {
  const own = session.actor.participant;
  const generators = (await list("/v1/standing/participants", { day }))
    .filter((each) => each.role === "generator" && (!own || each.participant === own))
    .map((each) => [each.participant, each.name]);
  ask({
    title: "Log an out-of-hours notice",
    note: "The Revised Offer that formalises it will count from now (Generator Offer Procedure 5.5.5).",
    fields: [
      { name: "participant", label: "Generator", options: generators, half: true },
      { name: "trading_day", label: "Trading day", type: "date", value: day, half: true },
      { name: "details", label: "What was discussed", type: "textarea" },
    ],
    verb: "Log the notice",
    done: "The notice is logged.",
    submit: (notice) => post("/v1/offers/notices", notice),
  });
}

export function republish(day) {
  ask({
    title: "Republish pre-dispatch",
    note: "It will take in the Revised Offers accepted so far (Generator Offer Procedure 5.6).",
    fields: [{ name: "day", label: "Trading day", type: "date", value: day }],
    verb: "Republish",
    done: "Pre-dispatch is being published again.",
    submit: (request) => post("/v1/dispatch/republishing", request),
  });
}
