// What a unit's owner says when its plant fails it.

import { post } from "../lib/api.js";
import { mw } from "../lib/format.js";
import { ask, figure, moment } from "../lib/forms.js";
import { tripFields } from "./interruptions.js";

export async function reportTrip(day) {
  ask({
    title: "Report a trip",
    note: "It is a forced outage, and counts against the unit's capacity until you end it.",
    fields: await tripFields(day),
    verb: "Report the trip",
    done: "System Control has your report.",
    submit: (trip) => post("/v1/dispatch/trips", trip),
  });
}

export function cannotComply({ day, interval, version, unit, mw: instructed }) {
  ask({
    title: `${unit} cannot comply`,
    note: `It is instructed to ${mw(instructed)} MW. Less than that is a forced outage from now.`,
    fields: [
      figure("available_mw", "The most it can give, MW", { optional: true, min: 0 }),
      moment("until", "Until", { optional: true }),
      { name: "reason", label: "Why", type: "textarea", maxlength: 4000 },
    ],
    verb: "Send the answer",
    done: "System Control has your answer.",
    submit: (answer) =>
      post("/v1/dispatch/cannot-comply", { ...answer, day, interval, version, unit }),
  });
}
