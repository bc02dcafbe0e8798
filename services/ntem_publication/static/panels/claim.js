// One claim: what it says beside what was offered, its assessed loss, and each determination.

import { h } from "../lib/dom.js";
import { money, mwh } from "../lib/format.js";
import { showDialog } from "../lib/forms.js";
import { longDay } from "../lib/time.js";
import { badge, facts, table } from "../lib/widgets.js";

const BASES = { ramp_rates: "Ramp rates", what_if: "The panel's what-if" };

export function claimState({ assessment, determinations }) {
  const standing = determinations.at(-1);
  if (!standing) return assessment ? badge("Assessed") : badge("Awaits data", "warn");
  return [
    Number(standing.awarded) ? badge("Determined", "good") : badge("Dismissed"),
    standing.assessment_version < assessment.version && [" ", badge("Assessed since", "warn")],
  ];
}

export function claimInputs({ inputs, doubts }) {
  const columns = [
    ["Unit", (each) => each.unit],
    ["Input", (each) => each.input, "prose"],
    ["Claimed", (each) => each.claimed, "number wrapped"],
    ["Offered", (each) => each.offered ?? "–", "number"],
  ];
  return [table(columns, inputs), doubts.map((doubt) => h("p", {}, `To check: ${doubt.cause}.`))];
}

export function showClaim(shown) {
  const { claim, assessment, determinations } = shown;
  const losses = [
    ["Unit", (each) => each.unit],
    ["Lost, MWh", (each) => mwh(each.within_mwh), "number"],
    ["Catching up, MWh", (each) => mwh(each.after_mwh), "number"],
    ["Loss", (each) => money(each.loss), "number"],
  ];
  const awards = [
    ["Statement day", (each) => longDay(each.day)],
    ["Awarded", (each) => money(each.awarded), "number"],
    ["Reasons", (each) => h("span.written", {}, each.reasons), "prose"],
  ];
  showDialog(
    `Claim ${claim.claim}`,
    h(
      "div.stack",
      {},
      facts({
        State: claimState(shown),
        Claimant: claim.participant,
        Error: claim.error,
        "Assessed by": assessment && BASES[assessment.basis],
      }),
      claimInputs(shown),
      assessment && table(losses, assessment.units),
      determinations.length > 0 && table(awards, determinations),
    ),
  );
}
