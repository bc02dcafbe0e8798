// A scheduling error, from its declaration to an award.

import { get, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { money } from "../lib/format.js";
import { ask, figure, moment } from "../lib/forms.js";
import { session } from "../lib/session.js";
import { unitField } from "./system-control.js";

export function declareError() {
  ask({
    title: "Declare a scheduling error",
    note: "Generators may then claim what it cost them. The same name again amends it.",
    fields: [
      { name: "error", label: "Name", maxlength: 40 },
      moment("start", "From"),
      moment("end", "Until"),
      { name: "description", label: "What went wrong", type: "textarea", maxlength: 4000 },
    ],
    verb: "Declare",
    done: "The error is declared.",
    submit: (error) => post("/v1/disputes/errors", error),
  });
}

export async function lodgeClaim({ error, start }) {
  const { participant } = session.actor;
  const asOffered = { optional: true, min: 0, hint: "If blank, as offered." };
  ask({
    title: `Claim a loss from ${error}`,
    note: "It is assessed on the unit's metered output. A claim for several units, or with five-minute readings, goes through the API.",
    fields: [
      { name: "claim", label: "Name", maxlength: 40, half: true },
      await unitField(start.slice(0, 10)),
      figure("fuel_cost", "Fuel avoided, $/MWh", { ...asOffered, half: false }),
      figure("ramp_mw_per_minute", "Ramp rate, MW/min", asOffered),
      figure("level_mw", "Output it would have had, MW", asOffered),
    ],
    verb: "Lodge the claim",
    done: "The claim is lodged.",
    submit: ({ claim, ...unit }) =>
      post("/v1/disputes/claims", { claim, error, participant, units: [unit] }),
  });
}

export async function determineClaim({ claim: { claim }, assessment, doubts }) {
  const { balance } = await get("/v1/disputes/fund");
  ask({
    title: `Determine ${claim}`,
    note: [
      `Its loss is assessed at ${money(assessment.loss)}. The fund holds ${money(balance)}.`,
      doubts.map((doubt) => h("p", {}, `To check: ${doubt.cause}.`)),
    ],
    fields: [
      figure("amount", "Award, $", { value: Math.max(assessment.loss, 0), min: 0, half: false }),
      { name: "reasons", label: "Reasons", type: "textarea", maxlength: 4000 },
    ],
    verb: "Make the award",
    done: "The award will be paid on the claimant's statement.",
    submit: (award) =>
      post("/v1/disputes/determinations", {
        ...award,
        claim,
        assessment_version: assessment.version,
      }),
  });
}
