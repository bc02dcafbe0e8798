// Contract volumes, for energy and for capacity. The market never learns their prices.

import { currentDay } from "../lib/address.js";
import { all, list, post } from "../lib/api.js";
import { mw } from "../lib/format.js";
import { ask, figure } from "../lib/forms.js";
import { EVERY, live } from "../lib/live.js";
import { TRADERS, hasRole, session } from "../lib/session.js";
import { longDay } from "../lib/time.js";
import { badge, button, card, heading, table } from "../lib/widgets.js";

const KINDS = {
  fixed: "Fixed MW",
  follows_unit: "Follows a unit",
  follows_load: "Follows the buyer's load",
};
const ALWAYS = "1900-01-01";

export default function (overview) {
  const propose =
    hasRole(TRADERS) &&
    button("Propose an energy contract", () => proposeContract(currentDay(overview)));
  return [
    heading(
      "Contracts",
      "Volumes only. One counts once both sides have stated the same terms",
      propose,
    ),
    register("Energy contracts", "/v1/standing"),
    register("Capacity contracts", "/v1/capacity"),
  ];
}

function volume({ kind, mw: size, unit }) {
  if (kind === "follows_load") return KINDS[kind];
  if (kind === "follows_unit") return `Follows ${unit}`;
  return unit ? `${mw(size)} MW of ${unit}` : `${mw(size)} MW`;
}

function register(title, service) {
  const load = () =>
    all({ agreed: list(`${service}/contracts`), proposed: list(`${service}/contract-proposals`) });
  const state = ({ terms, by }) => {
    if (!by) return badge("Registered", "good");
    const change = terms.withdrawn ? "Withdrawal proposed" : "Proposed";
    const theirs = hasRole(TRADERS) && by !== session.actor.participant;
    return [
      badge(`${change} by ${by}`, "warn"),
      " ",
      theirs && button("Confirm", () => confirm(service, terms)),
    ];
  };
  const columns = [
    ["Contract", ({ terms }) => terms.contract],
    ["Seller", ({ terms }) => terms.seller],
    ["Buyer", ({ terms }) => terms.buyer],
    ["Volume", ({ terms }) => volume(terms)],
    ["From", ({ terms }) => (terms.first_day === ALWAYS ? "The start" : longDay(terms.first_day))],
    ["To", ({ terms }) => (terms.last_day ? longDay(terms.last_day) : "Open")],
    ["State", state],
  ];
  const draw = ({ agreed, proposed }) =>
    card(
      { title, wide: true },
      table(columns, [...proposed, ...agreed.map((terms) => ({ terms }))], "There are none."),
    );
  return live(EVERY.minute, load, draw);
}

function confirm(service, terms) {
  ask({
    title: `Confirm ${terms.withdrawn ? "the withdrawal of " : ""}${terms.contract}`,
    note: `${terms.seller} sells to ${terms.buyer}: ${volume(terms)}. Settlement will follow it.`,
    fields: [],
    verb: "Confirm",
    done: "Both sides have now stated the same terms.",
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
    done: "The other side can now confirm it.",
    submit: (terms) => post("/v1/standing/contracts", terms),
  });
}
