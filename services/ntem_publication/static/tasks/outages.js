// Outage and test requests: asking for them, and deciding on them.

import { all, list, path, post } from "../lib/api.js";
import { mw } from "../lib/format.js";
import { ask, figure, moment } from "../lib/forms.js";
import { hasRole } from "../lib/session.js";
import { when } from "../lib/time.js";
import { badge, button, tools } from "../lib/widgets.js";
import { unitField } from "./system-control.js";

const STEPS = {
  approval: { verb: "Approve", done: "approved" },
  postponement: { verb: "Postpone", done: "postponed" },
  withdrawal: { verb: "Withdraw", done: "withdrawn" },
};

/** Each request, with the Reliability Manager's check of the reserve that it would leave. */
export async function loadOutages(query) {
  const { outages, checks } = await all({
    outages: list("/v1/standing/outages", query),
    checks: list("/v1/capacity/reserve-checks"),
  });
  const checkOf = new Map(checks.map((check) => [check.reference, check]));
  return outages.map((outage) => ({ ...outage, check: checkOf.get(outage.reference) }));
}

export const reserveLeft = ({ check }) =>
  check &&
  badge(
    `${check.sufficient ? "Leaves" : "Leaves only"} ${mw(check.reserve_mw)} MW`,
    check.sufficient ? "good" : "bad",
  );

export function outageSteps(outage) {
  const step = (name) => button(STEPS[name].verb, () => takeStep(outage, name));
  const waiting = outage.status === "requested";
  return tools(
    waiting && hasRole("system_controller") && [step("approval"), step("postponement")],
    outage.status !== "withdrawn" && hasRole("generator") && step("withdrawal"),
  );
}

function takeStep({ reference, unit, start, end, check }, name) {
  const { verb, done } = STEPS[name];
  const reserve = check
    ? ` It leaves ${mw(check.reserve_mw)} MW of reserve, and ${mw(check.required_mw)} MW is required.`
    : "";
  ask({
    title: `${verb} ${reference}`,
    note: `${unit}, from ${when(start)} to ${when(end)}.${reserve}`,
    fields: [{ name: "reason", label: "Reason", optional: true }],
    verb,
    done: `The request is ${done}.`,
    submit: (why) => post(path`/v1/standing/outages/${reference}/${name}`, why),
  });
}

export async function requestOutage(day) {
  ask({
    title: "Request an outage or a test",
    note: "Longer notice lowers the charge for capacity that is not presented.",
    fields: [
      { name: "reference", label: "Your reference", maxlength: 40, half: true },
      {
        name: "kind",
        label: "Kind",
        options: [
          ["outage", "Outage"],
          ["test", "Test"],
        ],
        half: true,
      },
      await unitField(day),
      figure("available_mw", "Still available, MW", { value: 0, min: 0 }),
      moment("start", "From"),
      moment("end", "Until"),
      { name: "reason", label: "Reason", optional: true },
    ],
    verb: "Send the request",
    done: "System Control has the request.",
    submit: (request) => post("/v1/standing/outages", request),
  });
}
