// Tenders for ancillary services, and the bids in one of them.

import { here, pageLink } from "../lib/address.js";
import { get, list, path } from "../lib/api.js";
import { exact, mw, price, words } from "../lib/format.js";
import { BODIES, hasRole } from "../lib/session.js";
import { longDay, when } from "../lib/time.js";
import { badge, button, card, facts, table, tools } from "../lib/widgets.js";
import * as tasks from "../tasks/tenders.js";

/** Latest first, with the bids of the one that is named, or else of the latest. */
export async function loadTenders(name) {
  const { now } = await get("/v1/public/market");
  const rows = (await list("/v1/settlement/tenders"))
    .map((each) => ({ ...each, isOpen: Date.parse(now) < Date.parse(each.tender.closes_at) }))
    .reverse();
  const shown = name ? rows.find((each) => each.tender.tender === name) : rows[0];
  const bids = shown && (await list(path`/v1/settlement/tenders/${shown.tender.tender}/bids`));
  return { rows, shown, bids };
}

/** A price keeps any places beyond its cents. */
const rate = (value) => (/\.\d\d\d*[1-9]/.test(value) ? exact(value) : price(value));

export const termColumns = (rows) => [
  ["MW", (each) => mw(each.mw), "number"],
  ["Available, $/MW/h", (each) => rate(each.availability_price), "number wrapped"],
  ["Enabled, $/MW/h", (each) => rate(each.enablement_price), "number wrapped"],
  ["Called on, $", (each) => rate(each.dispatch_price), "number wrapped"],
  rows.some((each) => each.efficiency_factor > 0) && [
    "Efficiency lost",
    (each) => exact(each.efficiency_factor),
    "number wrapped",
  ],
];

function stateOf({ award, isOpen }) {
  if (!award) return isOpen ? badge("Open", "good") : badge("To be awarded", "warn");
  if (!Number(award.awarded_mw)) return badge("Nothing awarded", "bad");
  return Number(award.shortfall_mw)
    ? badge(`Awarded, ${mw(award.shortfall_mw)} MW short`, "warn")
    : badge("Awarded");
}

export function tenders({ rows, shown, bids }) {
  const link = ({ tender: { tender } }) => pageLink(tender, here().page, { ...here().query, tender });
  const columns = [
    ["Tender", link],
    ["State", stateOf],
    ["Service", ({ tender }) => words(tender.service)],
    ["Wanted, MW", ({ tender }) => mw(tender.mw), "number"],
    ["Days", ({ tender }) => `${longDay(tender.first_day)} to ${longDay(tender.last_day)}`],
    ["Bids close", ({ tender }) => when(tender.closes_at)],
  ];
  const controls = hasRole("system_controller") && button("Open a tender", tasks.openTender);
  return [
    card(
      { title: "Tenders", note: rows.length > 1 && "Choose one to see its bids", wide: true, controls },
      table(columns, rows, "No tender has been opened."),
    ),
    shown && bidsIn(shown, bids),
  ];
}

function bidsIn({ tender, award, isOpen }, bids) {
  const mayBid = isOpen && !hasRole(BODIES);
  const steps = (each) =>
    tools(
      button("Change", () => tasks.bid(tender, each)),
      button("Withdraw", () => tasks.withdrawBid(each)),
    );
  const columns = [["Provider", tasks.offerName], ...termColumns(bids), mayBid && ["", steps]];
  const mayAward = !isOpen && !award && hasRole("system_controller");
  const controls = [
    mayBid && button("Bid", () => tasks.bid(tender), { class: "primary" }),
    mayAward && button("Award", () => tasks.award(tender, bids), { class: "primary" }),
  ];
  const forBodies = isOpen ? `Bids are sealed until ${when(tender.closes_at)}.` : "Nobody has bid.";
  return card(
    { title: `Bids in ${tender.tender}`, wide: true, controls },
    facts({
      "Compared as":
        `Enabled ${exact(tender.enabled_share * 100)}% of the time, and called on ` +
        `${exact(tender.dispatches_per_day)} times a day`,
    }),
    table(columns, bids, hasRole(BODIES) ? forBodies : "You have no bid in this tender."),
  );
}
