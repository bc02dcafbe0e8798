// Defining a constraint set, an equation at a time, and revoking it.

import { create, list, post } from "../lib/api.js";
import { ask, figure, moment } from "../lib/forms.js";
import { repeated } from "../lib/repeated.js";
import { inDarwin } from "../lib/time.js";
import { marketNow, reasonField } from "./system-control.js";

const LIBRARY = "/v1/dispatch/constraint-sets";
const MOST_TERMS = 200;
const CONFLICT = "The set has changed";

export const SENSES = { "<=": "at most", ">=": "at least", "=": "exactly" };

const QUANTITIES = {
  output: "Output, MW",
  online: "1 if it is online",
  headroom: "Headroom, MW",
  footroom: "Footroom, MW",
  line_flow: "Northward line flow, MW",
};

/** `read` makes an equation of what has been filled in. */
async function equationForm(given = { terms: [{}] }) {
  const units = [...new Set((await list("/v1/standing/units")).map((each) => each.unit))];
  const terms = repeated({
    noun: "term",
    least: 1,
    most: MOST_TERMS,
    start: given.terms,
    fields: [
      { name: "unit", label: "Unit", options: [["", "None"], ...units], optional: true, half: true },
      { name: "quantity", label: "Quantity", options: Object.entries(QUANTITIES), half: true },
      figure("coefficient", "Times", { optional: true, placeholder: "1" }),
    ],
  });
  const senses = Object.entries(SENSES);
  return {
    fields: [
      { name: "equation", label: "Equation's name", value: given.name, maxlength: 40 },
      terms.element,
      { name: "sense", label: "Their sum is", options: senses, value: given.sense, half: true },
      figure("limit", "Limit", { value: given.limit }),
      { ...reasonField(given.reason ?? "security"), label: "Reason for a unit that it holds" },
      figure("violation_cost", "Cost of violation, $/h", {
        value: given.violation_cost,
        optional: true,
        hint: "For each 1 over. Blank for the market's.",
      }),
    ],
    read: ({ equation: name, sense, limit, reason, violation_cost }) => ({
      ...{ name, sense, limit, reason, violation_cost },
      terms: terms.values(),
    }),
  };
}

export async function defineSet() {
  const { fields, read } = await equationForm();
  ask({
    title: "Define a constraint set",
    note: "It does nothing until it is invoked. More equations can be added afterwards.",
    fields: [{ name: "name", label: "Set's name", maxlength: 40 }, ...fields],
    verb: "Define the set",
    done: "The set is defined.",
    submit: (values) => {
      const { name } = values;
      return create(LIBRARY, { name, equations: [read(values)] }, `There is already a set ${name}.`);
    },
  });
}

/** Without an `equation`, one is added. */
export async function stateEquation({ name, equations }, equation = undefined) {
  const { fields, read } = await equationForm(equation);
  const place = equation ? equations.indexOf(equation) : equations.length;
  ask({
    title: equation ? `Change ${equation.name} in ${name}` : `Add an equation to ${name}`,
    note: "If the set is invoked, this applies to what is still to be dispatched.",
    fields,
    verb: "Save the equation",
    done: "The set is changed.",
    conflict: CONFLICT,
    submit: (values) =>
      post(LIBRARY, { name, equations: equations.toSpliced(place, 1, read(values)) }),
  });
}

export const removeEquation = ({ name, equations }, equation) =>
  ask({
    title: `Remove ${equation.name} from ${name}`,
    fields: [],
    verb: "Remove it",
    done: "The equation is removed.",
    conflict: CONFLICT,
    submit: () => post(LIBRARY, { name, equations: equations.filter((each) => each !== equation) }),
  });

export async function revokeSet(name) {
  const value = inDarwin(await marketNow());
  ask({
    title: `Revoke ${name}`,
    note: "This ends each invocation of it that is in force at the time.",
    fields: [moment("at", "From", { value, half: false, hint: "Left as it is, this means now." })],
    verb: "Revoke",
    done: "The revocation is logged.",
    submit: ({ at }) => post("/v1/dispatch/revocations", { name, at: at === value ? null : at }),
  });
}
