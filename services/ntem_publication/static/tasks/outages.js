// Outage and test requests: asking for them, and deciding on them.

import { all, create, list, path, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { mw, tenths, words } from "../lib/format.js";
import { ask, figure, moment } from "../lib/forms.js";
import { TRADERS, hasRole } from "../lib/session.js";
import { inDarwin, marketTime, when } from "../lib/time.js";
import { badge, button, facts, tools } from "../lib/widgets.js";
import { unitField } from "./system-control.js";

const OUTAGES = "/v1/standing/outages";
const STEPS = {
  approval: { verb: "Approve", done: "approved" },
  postponement: { verb: "Postpone", done: "postponed" },
  withdrawal: { verb: "Withdraw", done: "withdrawn" },
};
const KINDS = Object.entries({ outage: "Outage", test: "Test" });

/** Each request, with its reasons and the Reliability Manager's check of the reserve it leaves. */
export async function loadOutages(query) {
  const { steps, checks } = await all({
    steps: list(OUTAGES, { ...query, steps: true }),
    checks: list("/v1/capacity/reserve-checks"),
  });
  const checkOf = new Map(checks.map((check) => [check.reference, check]));
  const requests = new Map();
  for (const step of steps) {
    const reasons = reasonsAfter(step, requests.get(step.reference));
    requests.set(step.reference, { ...step, reasons, check: checkOf.get(step.reference) });
  }
  return [...requests.values()];
}

/** A step has one reason, which is that of whoever took it. An amendment can keep an approval. */
function reasonsAfter({ status, reason }, before) {
  const { requester = null, control = null } = before?.reasons ?? {};
  if (status === "withdrawn") return { requester, control, withdrawal: reason };
  if (status === "requested") return { requester: reason, control: null };
  const isDecision = before && ![status, "withdrawn"].includes(before.status);
  return isDecision ? { requester, control: reason } : { requester: reason, control };
}

/** By the name of whoever gave each. */
export const reasonsOf = ({ participant, reasons }) =>
  Object.entries({
    [`${participant}'s reason`]: reasons.requester,
    "System Control's reason": reasons.control,
    "Withdrawn because": reasons.withdrawal,
  }).filter(([, reason]) => reason);

export const reserveLeft = ({ check }) =>
  check &&
  badge(
    `${check.sufficient ? "Leaves" : "Leaves only"} ${tenths(check.reserve_mw)} MW`,
    check.sufficient ? "good" : "bad",
  );

const hasPassed = (time) => Date.parse(time) < marketTime.now();

export function outageSteps(outage) {
  const { status } = outage;
  const step = (name) => button(STEPS[name].verb, () => takeStep(outage, name));
  if (status === "withdrawn") return null;
  if (status === "approved" && hasPassed(outage.start)) {
    const mayEnd = hasRole(TRADERS, "system_controller") && !hasPassed(outage.end);
    return mayEnd && tools(button("End early", () => endEarly(outage)));
  }
  const verb = status === "postponed" ? "Ask again" : "Amend";
  return tools(
    hasRole("system_controller") && [
      status !== "approved" && step("approval"),
      status !== "postponed" && step("postponement"),
    ],
    hasRole(TRADERS) && [button(verb, () => amend(outage, verb)), step("withdrawal")],
  );
}

function described(outage) {
  const { kind, unit, start, end, available_mw, check } = outage;
  return facts({
    [`${words(kind)} of`]: unit,
    From: when(start),
    Until: when(end),
    "Still available": `${mw(available_mw)} MW`,
    Reserve:
      check &&
      `${tenths(check.reserve_mw)} MW is left, of ${tenths(check.required_mw)} MW required`,
    ...Object.fromEntries(reasonsOf(outage)),
  });
}

function takeStep(outage, name) {
  const { verb, done } = STEPS[name];
  ask({
    title: `${verb} ${outage.reference}`,
    note: described(outage),
    fields: [{ name: "reason", label: "Reason", optional: true, hint: "Both sides see it." }],
    verb,
    done: `The request is ${done}.`,
    conflict: "The request has changed",
    submit: (why) => post(path`/v1/standing/outages/${outage.reference}/${name}`, why),
  });
}

const termFields = ({
  kind = null,
  available_mw = 0,
  start = null,
  end = null,
  reasons = null,
}) => [
  { name: "kind", label: "Kind", options: KINDS, value: kind, half: true },
  figure("available_mw", "Still available, MW", { value: available_mw, min: 0 }),
  moment("start", "From", { value: start && inDarwin(start) }),
  moment("end", "Until", { value: end && inDarwin(end) }),
  { name: "reason", label: "Reason", optional: true, value: reasons?.requester },
];

export async function requestOutage(day) {
  ask({
    title: "Request an outage or a test",
    note: "Longer notice lowers the charge for capacity that is not presented.",
    fields: [
      { name: "reference", label: "Your reference", maxlength: 40, half: true },
      await unitField(day),
      ...termFields({}),
    ],
    verb: "Send the request",
    done: "System Control has the request.",
    submit: (request) =>
      create(
        OUTAGES,
        request,
        `${request.reference} is already in use. Amend it from its row, or choose another reference.`,
      ),
  });
}

function amend(outage, verb) {
  const { reference, unit, status, reasons } = outage;
  const note =
    status === "postponed"
      ? [
          "Change its times or its MW.",
          reasons.control && ` System Control said: ${reasons.control}`,
        ]
      : "Asking for more starts its notice again, and needs a new approval.";
  ask({
    title: `${verb}: ${reference}, ${unit}`,
    note,
    fields: termFields(outage),
    verb: "Send the request",
    done: "The request is amended.",
    conflict: "The request has changed",
    submit: (terms) => post(OUTAGES, { reference, unit, ...terms }),
  });
}

function endEarly(outage) {
  const { reference, unit, kind, start, end, available_mw, reasons } = outage;
  const terms = { reference, unit, kind, start, available_mw, reason: reasons.requester };
  const soon = inDarwin(marketTime.now() + 5 * 60_000);
  ask({
    title: `End ${reference} early`,
    note: [described(outage), h("p", {}, "Its end cannot be in the past.")],
    fields: [moment("end", "New end", { value: soon, max: inDarwin(end) })],
    verb: "End early",
    done: "The request has its new end.",
    conflict: "The request has changed",
    submit: (ending) => post(OUTAGES, { ...terms, ...ending }),
  });
}
