// A scheduling error, from its declaration to an award, and the fund that pays it.

import { pageLink } from "../lib/address.js";
import { Problem, create, get, list, path, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { money } from "../lib/format.js";
import { ask, figure, formData, moment } from "../lib/forms.js";
import { repeated } from "../lib/repeated.js";
import { session } from "../lib/session.js";
import { inDarwin, tradingDay } from "../lib/time.js";
import { claimInputs } from "../panels/claim.js";
import { prose } from "./disputes.js";
import { scenarioFields } from "./scenario.js";
import { unitField } from "./system-control.js";

const CHANGED = "The claim has been assessed or determined meanwhile";

/** A name that is taken would amend what has it, so a new thing may not use one. */
const send = (url, body, name, earlier) =>
  earlier ? post(url, body) : create(url, body, `${name} is already in use. Choose another name.`);

/** With an earlier error, this amends it. */
export function declareError(earlier = null) {
  ask({
    title: earlier ? `Amend ${earlier.error}` : "Declare a scheduling error",
    note: "Every participant can read it, and generators may claim what it cost them.",
    fields: [
      { name: "error", label: "Name", maxlength: 40, value: earlier?.error, readonly: !!earlier },
      moment("start", "From", { value: earlier && inDarwin(earlier.start) }),
      moment("end", "Until", { value: earlier && inDarwin(earlier.end) }),
      prose("description", "What went wrong", { value: earlier?.description }),
    ],
    verb: earlier ? "Amend" : "Declare",
    done: `The error is ${earlier ? "amended" : "declared"}.`,
    submit: (error) => send("/v1/disputes/errors", error, error.error, earlier),
  });
}

/** With an earlier claim, this amends it. The operator may do either for a generator. */
export async function lodgeClaim({ error, start }, earlier = null) {
  const day = earlier?.day ?? tradingDay(start);
  const claimant = earlier?.participant ?? session.actor.participant;
  const units = await claimedUnits(day, earlier?.units);
  const owners = claimant ? [] : await list("/v1/standing/units", { day });
  const options = [["", "Choose…"], ...new Set(owners.map((each) => each.participant))];
  ask({
    title: `Claim a loss from ${error}`,
    note: "A figure left blank is as offered. Without readings, a unit's output is as metered.",
    fields: [
      { name: "claim", label: "Name", maxlength: 40, value: earlier?.claim, readonly: !!earlier },
      !claimant && { name: "participant", label: "On behalf of", options },
      units.element,
    ],
    verb: "Lodge the claim",
    done: `The claim is ${earlier ? "amended" : "lodged"}.`,
    async submit({ claim, participant = claimant }) {
      const lodged = { claim, error, participant, units: await units.read() };
      await send("/v1/disputes/claims", lodged, claim, earlier);
    },
  });
}

async function claimedUnits(day, earlier = []) {
  const asOffered = { optional: true, min: 0 };
  const shown = (unit) => ({
    ...unit,
    percent: Number(unit.auxiliary_share) ? +(unit.auxiliary_share * 100).toFixed(6) : null,
    keep: Boolean(unit.actual),
  });
  const fields = [
    await unitField(day),
    figure("fuel_cost", "Fuel avoided, $/MWh", asOffered),
    figure("ramp_mw_per_minute", "Ramp rate, MW/min", asOffered),
    figure("level_mw", "Level it would reach, MW", asOffered),
    {
      name: "readings",
      label: "Its own readings",
      type: "file",
      optional: true,
      hint: "Optional. A CSV of interval_end and actual_mw, 5 or 30 minutes apart, from the last good interval.",
    },
    figure("percent", "Share of them used in the works, %", { ...asOffered, max: 100, half: false }),
    earlier.some((each) => each.actual) && {
      name: "keep",
      label: "Keep the readings sent before, unless these replace them",
      type: "checkbox",
    },
  ].filter(Boolean);
  const start = earlier.length ? earlier.map(shown) : [{}];
  const { element, values } = repeated({ noun: "unit", least: 1, most: 50, start, fields });
  const asSent = async ({ readings, percent, keep, ...unit }, index) => {
    const [file] = element.querySelectorAll("[name=readings]")[index].files;
    const kept = keep && earlier.find((each) => each.unit === unit.unit)?.actual;
    const actual = readings ? await post("/v1/disputes/previews/readings", formData({ file })) : kept;
    return { ...unit, actual, auxiliary_share: percent && +(percent / 100).toFixed(6) };
  };
  return { element, read: () => Promise.all(values().map(asSent)) };
}

export function assessByWhatIf({ claim, last_day }) {
  const scenario = scenarioFields(claim.day, last_day);
  ask({
    title: `Assess ${claim.claim} by a what-if`,
    note: "Take the error out of the record. What its units would then have sent out stands in for their ramp rates.",
    fields: scenario.fields,
    verb: "Assess",
    done: "The what-if is recorded, and the claim will be assessed by it.",
    async submit(values) {
      const asked = await scenario.read(values);
      if (!asked.changes.length) throw new Problem("Give the changes that undo the error.");
      await post(path`/v1/disputes/claims/${claim.claim}/what-if`, asked);
    },
  });
}

/** The receipt's notes say what is awarded, and what moves. */
const determination = ({ claim, assessment }, given) => ({
  done: "The determination is recorded.",
  conflict: CHANGED,
  submit: (values) =>
    post("/v1/disputes/determinations", {
      ...values,
      ...given,
      claim: claim.claim,
      assessment_version: assessment.version,
    }),
});

/** The form starts from the award that stands, so sending it as it is moves no money. */
export async function determineClaim(shown) {
  const { claim, assessment, determinations } = shown;
  const { balance } = await get("/v1/disputes/fund");
  const standing = determinations.at(-1);
  const amount = standing?.awarded ?? Math.max(assessment.loss, 0);
  ask({
    title: `Determine ${claim.claim}`,
    note: [
      `Its loss is assessed at ${money(assessment.loss)}. `,
      [pageLink("The fund", "fund"), ` holds ${money(balance)}.`],
      standing && ` ${money(standing.awarded)} stands awarded, and only a difference is paid.`,
      claimInputs(shown),
    ],
    fields: [
      figure("amount", "Award in all, $", { value: amount, min: 0 }),
      { name: "day", label: "Statement day, if not today", type: "date", optional: true, half: true },
      prose("reasons", "Reasons", { value: standing?.reasons }),
    ],
    verb: "Make the award",
    ...determination(shown),
  });
}

export function dismissClaim(shown) {
  const awarded = Number(shown.determinations.at(-1)?.awarded);
  ask({
    title: `Dismiss ${shown.claim.claim}`,
    note: awarded > 0 && h("p", {}, `The ${money(awarded)} that stands awarded is then paid back.`),
    fields: [prose("reasons", "Reasons")],
    verb: "Dismiss",
    ...determination(shown, { amount: 0 }),
  });
}

export function openFund({ opening_balance: value }) {
  ask({
    title: "Open the fund",
    note: "Bring in its balance from the operator's books. It can be changed until the fund is used.",
    fields: [figure("balance", "Opening balance, $", { value, min: 0, half: false })],
    verb: "Open",
    done: "The fund is open.",
    submit: (opened) => post("/v1/disputes/fund/opening", opened),
  });
}

export function topUpFund({ room }) {
  ask({
    title: "Top up the fund",
    note: "Generators pay on their next statements, by the energy that they sent out in the last year.",
    fields: [figure("amount", `Levy, $, up to ${money(room)}`, { min: 0, max: room, half: false })],
    verb: "Levy",
    done: "The levy is made.",
    submit: (levy) => post("/v1/disputes/fund/top-ups", levy),
  });
}
