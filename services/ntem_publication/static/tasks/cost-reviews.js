// The regulator decides on a submission above its reference, or records a reference.

import { post } from "../lib/api.js";
import { ask } from "../lib/forms.js";
import { costFields } from "./offering.js";

const REASON = { name: "reason", label: "Reason", type: "textarea", maxlength: 4000 };

export function decide({ unit, trading_day, version }, what, approved) {
  ask({
    title: `${approved ? "Approve" : "Decline"}: ${unit}, ${what}`,
    note: approved
      ? "Its costs will count in full. Its days are priced and settled again."
      : "Its costs will count only as far as its reference allows. The generator sees your reason.",
    fields: [REASON],
    verb: approved ? "Approve" : "Decline",
    done: `The submission is ${approved ? "approved" : "declined"}.`,
    submit: ({ reason }) =>
      post("/v1/offers/cost-reviews", { unit, trading_day, version, approved, reason }),
  });
}

export function recordReference({ unit, costs }, tomorrow) {
  const { fields, read } = costFields(costs ?? { bands: [] });
  ask({
    title: `Reference costs of ${unit}`,
    note: "Days that have begun keep the reference that they had.",
    fields: [
      ...fields,
      { name: "first_day", label: "From", type: "date", value: tomorrow, min: tomorrow, half: true },
      REASON,
    ],
    verb: "Record",
    done: `The reference of ${unit} is recorded.`,
    submit: ({ first_day, reason, ...values }) =>
      post("/v1/offers/references", { unit, first_day, reason, costs: read(values) }),
  });
}
