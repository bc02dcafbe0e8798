// Stating a contract's terms, and answering the other side's. A `book` is ENERGY or CAPACITY.

import { list, path, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { mw } from "../lib/format.js";
import { ask, figure } from "../lib/forms.js";
import { TRADERS, hasRole, session } from "../lib/session.js";
import { longDay } from "../lib/time.js";
import { facts } from "../lib/widgets.js";

export const ENERGY = { name: "Energy", one: "an energy contract", url: "/v1/standing" };
export const CAPACITY = { name: "Capacity", one: "a capacity contract", url: "/v1/capacity" };

const KINDS = {
  fixed: "Fixed MW",
  follows_unit: "Follows a unit",
  follows_load: "Follows the buyer's load",
};
/** Short of this, the receipt's notes say what waits for whom. */
const STATED = { ContractRegistered: "It is agreed.", CapacityContractRegistered: "It is agreed." };
const ALWAYS = "1900-01-01";
const CHANGED = "The terms have changed";

export function volume({ kind, mw: size, unit }) {
  if (kind === "follows_load") return KINDS[kind];
  if (kind === "follows_unit") return `Follows ${unit}`;
  return unit ? `${mw(size)} MW of ${unit}` : `${mw(size)} MW`;
}

export const firstDay = ({ first_day }) =>
  first_day === ALWAYS ? "Not stated" : longDay(first_day);

export const lastDay = ({ last_day }) => (last_day ? longDay(last_day) : "No end");

/** With what is `registered` under that name, if these terms would change it. */
function described(terms, registered, remark) {
  const entry = (each) =>
    h("p", {}, `${volume(each)}. From: ${firstDay(each)}. To: ${lastDay(each)}`);
  const known = facts({
    Seller: terms.seller,
    Buyer: terms.buyer,
    Volume: volume(terms),
    From: firstDay(terms),
    To: lastDay(terms),
    "Registered now": registered.length ? registered.map(entry) : null,
  });
  return h("div.stack", {}, known, h("p", {}, remark));
}

const state = (book, dialog, terms) =>
  ask({
    fields: [],
    verb: "Propose",
    done: STATED,
    conflict: CHANGED,
    submit: (values) => post(`${book.url}/contracts`, { ...terms, ...values }),
    ...dialog,
  });

export function confirm(book, terms, registered) {
  const [what, effect] = terms.withdrawn
    ? ["the withdrawal of ", "These terms will never apply."]
    : ["", "Settlement will follow these terms."];
  const title = `Confirm ${what}${terms.contract}`;
  state(book, { title, note: described(terms, registered, effect), verb: "Confirm" }, terms);
}

/** `verb` is Withdraw for one's own proposal, and Decline for the other side's. */
export function close(book, verb, terms, registered) {
  const step = verb === "Decline" ? "refusal" : "withdrawal";
  ask({
    title: `${verb} the proposal for ${terms.contract}`,
    note: described(terms, registered, "Anything that is already registered stays as it is."),
    fields: [],
    verb,
    done: "It can no longer be confirmed.",
    conflict: CHANGED,
    submit: () => post(book.url + path`/contract-proposals/${terms.contract}/${step}`),
  });
}

export function end(book, terms, today) {
  const earliest = terms.first_day > today ? terms.first_day : today;
  const last = { value: earliest, min: earliest, max: terms.last_day };
  const dialog = {
    title: `End ${terms.contract}`,
    note: described(terms, [], "It runs on until the other side confirms the new last day."),
    fields: [{ name: "last_day", label: "Last day", type: "date", ...last }],
  };
  state(book, dialog, terms);
}

/** Of terms that have not begun. */
export function withdraw(book, terms) {
  const note = described(terms, [], "It stands until the other side confirms the withdrawal.");
  state(book, { title: `Withdraw ${terms.contract}`, note }, { ...terms, withdrawn: true });
}

/** Other terms for a contract or a proposal, from a day that has not begun. */
export async function change(book, terms, day) {
  const { contract, seller, buyer } = terms;
  const from = terms.first_day > day ? terms.first_day : day;
  const dialog = {
    title: `Change ${contract}`,
    note: described(terms, [], "New terms count once the other side confirms them."),
    fields: await termFields(book, { ...terms, first_day: from }),
  };
  state(book, dialog, { contract, seller, buyer });
}

export async function propose(book, day) {
  const traders = await list("/v1/standing/participants", { day });
  const options = traders
    .filter((each) => TRADERS.includes(each.role))
    .map((each) => [each.participant, each.name]);
  const side = (name, label, isOwn) => {
    const value = isOwn ? session.actor.participant : null;
    return { name, label, options: [["", "Choose…"], ...options], value, half: true };
  };
  state(book, {
    title: `Propose ${book.one}`,
    fields: [
      { name: "contract", label: "Name", maxlength: 40 },
      side("seller", "Seller", hasRole("generator")),
      side("buyer", "Buyer", !hasRole("generator")),
      ...(await termFields(book, { first_day: day })),
    ],
  });
}

async function termFields(
  book,
  { first_day, last_day = null, kind = null, unit = null, mw = null },
) {
  const units = await list("/v1/standing/units", { day: first_day });
  const options = units.map((each) => [each.unit, `${each.unit}, of ${each.participant}`]);
  const unitField = (label, none, optional) => {
    return {
      name: "unit",
      label,
      options: [["", none], ...options],
      value: unit,
      optional,
      half: true,
    };
  };
  const size =
    book === CAPACITY
      ? [unitField("Unit", "Choose…", false), figure("mw", "MW", { value: mw, min: 0 })]
      : [
          { name: "kind", label: "Kind", options: Object.entries(KINDS), value: kind },
          figure("mw", "MW, if it is fixed", { value: mw, optional: true, min: 0 }),
          unitField("Unit, if it follows one", "None", true),
        ];
  const date = { type: "date", half: true };
  return [
    ...size,
    { name: "first_day", label: "From", value: first_day, ...date },
    { name: "last_day", label: "To, if it ends", value: last_day, optional: true, ...date },
  ];
}
