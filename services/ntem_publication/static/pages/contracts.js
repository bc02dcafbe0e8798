// Contract volumes, for energy and for capacity. The market never learns their prices.

import { all, list, post } from "../lib/api.js";
import { mw } from "../lib/format.js";
import { ask, figure } from "../lib/forms.js";
import { EVERY, live } from "../lib/live.js";
import { TRADERS, hasRole, session } from "../lib/session.js";
import { addDays, longDay } from "../lib/time.js";
import { badge, button, card, heading, table, tools } from "../lib/widgets.js";

const KINDS = {
  fixed: "Fixed MW",
  follows_unit: "Follows a unit",
  follows_load: "Follows the buyer's load",
};
const AGREED = "Both sides have now stated the same terms.";
const PROPOSED = "The other side can now confirm it.";
const STATED = {
  ContractRegistered: AGREED,
  CapacityContractRegistered: AGREED,
  ContractProposed: PROPOSED,
  CapacityContractProposed: PROPOSED,
};
const ALWAYS = "1900-01-01";
const CLOSED_SHOWN = 10;

export default function (overview) {
  const propose =
    hasRole(TRADERS) &&
    button("Propose an energy contract", () => proposeContract(nextDay(overview)));
  return [
    heading(
      "Contracts",
      "Volumes only. One counts once both sides have stated the same terms",
      propose,
    ),
    register("Energy contracts", "/v1/standing", overview.today),
    register("Capacity contracts", "/v1/capacity", overview.today),
  ];
}

/** The first trading day that has not begun. */
const nextDay = ({ today, market }) =>
  today < market.first_day ? market.first_day : addDays(today, 1);

function volume({ kind, mw: size, unit }) {
  if (kind === "follows_load") return KINDS[kind];
  if (kind === "follows_unit") return `Follows ${unit}`;
  return unit ? `${mw(size)} MW of ${unit}` : `${mw(size)} MW`;
}

function register(title, service, today) {
  const load = () =>
    all({
      agreed: list(`${service}/contracts`),
      proposed: list(`${service}/contract-proposals`, { closed: true }),
    });
  const state = ({ terms, by, closed }) => {
    if (closed) return badge(`Proposed by ${by}, ${closed}`);
    const change = terms.withdrawn ? "Withdrawal proposed" : "Proposed";
    if (by) return badge(`${change} by ${by}`, "warn");
    return isOver(terms, today) ? badge("Ended") : badge("Registered", "good");
  };
  const columns = [
    ["Contract", ({ terms }) => terms.contract],
    ["Seller", ({ terms }) => terms.seller],
    ["Buyer", ({ terms }) => terms.buyer],
    ["Volume", ({ terms }) => volume(terms)],
    ["From", start],
    ["To", ({ terms }) => (terms.last_day ? longDay(terms.last_day) : "Open")],
    ["State", state],
    hasRole(TRADERS) && ["", (row) => tools(actions(service, row, today))],
  ];
  const draw = ({ agreed, proposed }) => {
    const rows = [
      ...proposed.filter((each) => !each.closed),
      ...agreed.map((terms) => ({ terms })),
      ...proposed.filter((each) => each.closed).slice(-CLOSED_SHOWN),
    ];
    return card({ title, wide: true }, table(columns, rows, "There are none."));
  };
  return live(EVERY.minute, load, draw);
}

function start({ terms, by }) {
  if (terms.first_day !== ALWAYS) return longDay(terms.first_day);
  return by ? "Not stated" : "The start";
}

const isOver = (terms, today) => terms.last_day && terms.last_day <= today;

function actions(service, { terms, by, closed }, today) {
  if (closed) return [];
  if (!by) return isOver(terms, today) ? [] : [button("End", () => end(service, terms, today))];
  if (by === session.actor.participant) {
    return [button("Withdraw", () => close(service, terms, "Withdraw", "withdrawal"))];
  }
  return [
    button("Confirm", () => confirm(service, terms)),
    button("Decline", () => close(service, terms, "Decline", "refusal")),
  ];
}

function close(service, { contract }, verb, step) {
  ask({
    title: `${verb} the proposal for ${contract}`,
    note: "Anything that is already registered stays as it is.",
    fields: [],
    verb,
    done: "It can no longer be confirmed.",
    submit: () => post(`${service}/contract-proposals/${encodeURIComponent(contract)}/${step}`),
  });
}

function end(service, terms, today) {
  const earliest = terms.first_day > today ? terms.first_day : today;
  ask({
    title: `End ${terms.contract}`,
    fields: [{ name: "last_day", label: "Last day", type: "date", value: earliest, min: earliest }],
    verb: "Propose",
    done: STATED,
    submit: (ending) => post(`${service}/contracts`, { ...terms, ...ending }),
  });
}

function confirm(service, terms) {
  ask({
    title: `Confirm ${terms.withdrawn ? "the withdrawal of " : ""}${terms.contract}`,
    note: `${terms.seller} sells to ${terms.buyer}: ${volume(terms)}. Settlement will follow it.`,
    fields: [],
    verb: "Confirm",
    done: STATED,
    conflict: "The terms have changed",
    submit: () => post(`${service}/contracts`, terms),
  });
}

async function proposeContract(day) {
  const traders = (await list("/v1/standing/participants", { day })).filter((each) =>
    TRADERS.includes(each.role),
  );
  const options = traders.map((each) => [each.participant, each.name]);
  const own = session.actor.participant;
  const sells = hasRole("generator");
  ask({
    title: "Propose an energy contract",
    fields: [
      { name: "contract", label: "Name", maxlength: 40, half: true },
      { name: "kind", label: "Kind", options: Object.entries(KINDS), half: true },
      { name: "seller", label: "Seller", options, value: sells ? own : null, half: true },
      { name: "buyer", label: "Buyer", options, value: sells ? null : own, half: true },
      figure("mw", "MW, if it is fixed", { optional: true, min: 0 }),
      { name: "unit", label: "Unit, if it follows one", optional: true, half: true },
      { name: "first_day", label: "From", type: "date", value: day, half: true },
      { name: "last_day", label: "To, if it ends", type: "date", optional: true, half: true },
    ],
    verb: "Propose",
    done: STATED,
    submit: (terms) => post("/v1/standing/contracts", terms),
  });
}
