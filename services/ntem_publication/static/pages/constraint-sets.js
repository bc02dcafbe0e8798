// The library of constraint sets, and when each is invoked.

import { currentDay } from "../lib/address.js";
import { all, list } from "../lib/api.js";
import { exact, money, words } from "../lib/format.js";
import { EVERY, live, liveness } from "../lib/live.js";
import { CONTROLLERS, hasRole } from "../lib/session.js";
import { badge, blank, button, card, heading, table, tools } from "../lib/widgets.js";
import { interruptionTable, loadInterruptions } from "../panels/interruptions.js";
import * as tasks from "../tasks/constraint-sets.js";
import { invokeConstraintSet } from "../tasks/interruptions.js";

export default function (overview) {
  const load = () =>
    all({
      sets: list("/v1/dispatch/constraint-sets"),
      invoked: loadInterruptions(currentDay(overview), ["invocations"]),
    });
  const define =
    hasRole(CONTROLLERS) && button("Define a constraint set", tasks.defineSet, { class: "primary" });
  return [
    heading("Constraint sets", ["Limits on top of system normal, ", liveness()], define),
    live(EVERY.live, load, library),
  ];
}

function library({ sets, invoked }) {
  if (!sets.length) {
    return blank("No constraint set is defined", "System Control defines one, and then invokes it.");
  }
  const isInForce = ({ name }) =>
    invoked.some((each) => each.logged.name === name && each.state === "in_force");
  return [
    card(
      { title: "Invocations", note: "Today's, and those to come", wide: true },
      interruptionTable(invoked, "No set is invoked."),
    ),
    sets.map((each) => constraintSet(each, isInForce(each))),
  ];
}

/** Such as "W1 output − 0.8 × W2 output". */
function sumOf(terms) {
  const term = ({ unit, quantity, coefficient }, index) => {
    const sign = coefficient < 0 ? "− " : index ? "+ " : "";
    const times = Math.abs(coefficient) === 1 ? "" : `${exact(Math.abs(coefficient))} × `;
    return `${sign}${times}${unit ? `${unit} ${quantity}` : "northward line flow"}`;
  };
  return terms.map(term).join(" ");
}

function constraintSet(set, isInForce) {
  const steps = (equation) =>
    tools(
      button("Change", () => tasks.stateEquation(set, equation)),
      set.equations.length > 1 && button("Remove", () => tasks.removeEquation(set, equation)),
    );
  const says = ({ terms, sense, limit }) =>
    `${sumOf(terms)} is ${tasks.SENSES[sense]} ${exact(limit)}`;
  const cost = ({ violation_cost: own }) => (own ? money(own) : "The market's");
  const columns = [
    ["Equation", (each) => each.name, "wrapped"],
    ["Limit", says, "prose"],
    ["Reason", (each) => words(each.reason)],
    ["Violation, an hour", cost, "number"],
    hasRole(CONTROLLERS) && ["", steps],
  ];
  const controls = [
    isInForce && badge("In force", "warn"),
    hasRole(CONTROLLERS) && [
      button("Add an equation", () => tasks.stateEquation(set)),
      button("Invoke", () => invokeConstraintSet(set.name)),
      isInForce && button("Revoke", () => tasks.revokeSet(set.name)),
    ],
  ];
  return card({ title: set.name, wide: true, controls }, table(columns, set.equations));
}
