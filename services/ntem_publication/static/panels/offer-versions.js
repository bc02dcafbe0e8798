// Everything that was sent as an offer, and what became of it.

import { pageLink } from "../lib/address.js";
import { h } from "../lib/dom.js";
import { money, mw, words } from "../lib/format.js";
import { showDialog } from "../lib/forms.js";
import { bandList, bandsOf, offersInForce } from "../lib/offers.js";
import { hasRole } from "../lib/session.js";
import { addDays, inDarwin, shortDay, when } from "../lib/time.js";
import { badge, button, card, table } from "../lib/widgets.js";
import { faultsLink } from "./faults.js";

const TONES = { accepted: "good", pending: "warn", declined: "bad" };
const REVIEWS = { waiting: "Above its reference", declined: "Declined by the regulator" };
const RECEIVED = ["Received", (row) => when(row.received_at)];

const sender = () => hasRole("market_operator") && ["From", (row) => row.participant];

const newestFirst = (rows) =>
  rows.toReversed().toSorted((a, b) => Date.parse(b.received_at) - Date.parse(a.received_at));

/** A version's name, which opens what it offered of each unit. */
function opening(name, offer) {
  const columns = [
    ["Unit", ([unit]) => unit],
    ["Mode", ([, terms]) => words(terms.mode)],
    ["Bands, MW at $/MWh", ([, terms]) => bandList(bandsOf(terms))],
  ];
  const open = () =>
    showDialog(`${name}, of ${offer.participant}`, table(columns, Object.entries(offer.units)));
  return button(name, open, { class: "link" });
}

/** An I-NTEM day's offers and out-of-hours notices. */
export function offerVersions({ offers, notices }) {
  const isReplaced = ({ participant, version }) =>
    offers.some(
      ({ offer, status }) =>
        status === "accepted" && offer.participant === participant && offer.version > version,
    );
  const version = ({ offer, status, faults }) => ({
    ...offer,
    what: opening(`${offer.revision ? "Revised Offer" : "Offer"}, version ${offer.version}`, offer),
    state:
      status === "accepted" && isReplaced(offer)
        ? badge("Replaced")
        : badge(words(status), TONES[status]),
    cause: [offer.revision?.cause, faults.map(({ cause }) => h("p.note", {}, cause))],
  });
  const notice = (each) => ({
    participant: each.notice.participant,
    received_at: each.notice.given_at,
    what: "Out-of-hours notice",
    state: noticeState(each),
    cause: each.notice.details,
  });
  const columns = [
    RECEIVED,
    sender(),
    ["What", (row) => row.what],
    ["State", (row) => row.state],
    ["Cause", (row) => row.cause, "prose"],
  ];
  const rows = newestFirst([...offers.map(version), ...notices.map(notice)]);
  return card({ title: "Received for this day", wide: true }, table(columns, rows, "Nothing yet."));
}

function noticeState({ formalised, lapsed, notice }) {
  if (formalised) return badge("Formalised", "good");
  return lapsed ? badge("Lapsed", "bad") : badge(`Due ${when(notice.formalise_by)}`, "warn");
}

/** The day's review that holds a cost submission to its reference, if one does. */
export const reviewOf = (submission, reviews) =>
  reviews.find(
    ({ unit, version, trading_day, standing }) =>
      unit === submission.unit &&
      version === submission.version &&
      trading_day === (submission.day ?? null) &&
      standing in REVIEWS,
  );

export const heldBack = (review) =>
  review &&
  h(
    "p.note",
    {},
    pageLink(REVIEWS[review.standing], "cost-reviews"),
    `. In prices it counts as ${bandList(review.unapproved.bands)}; start ${money(review.unapproved.start_cost)}`,
  );

/** An NTEM day's cost submissions. */
export function costVersions(book, reviews) {
  const standing = offersInForce(book);
  const state = (row) =>
    standing.get(row.unit)?.offer === row ? badge("Stands", "good") : badge("Replaced");
  const costs = (row) => [bandList(row.costs.bands), heldBack(reviewOf(row, reviews))];
  const columns = [
    RECEIVED,
    ["Unit", (row) => `${row.unit}, version ${row.version}`],
    ["State", state],
    ["Bands, MW at $/MWh", costs, "prose"],
    ["Cap, MW", (row) => mw(row.costs.available_mw), "number"],
    ["Cause", (row) => row.cause, "prose"],
  ];
  return card(
    { title: "Received for this day", wide: true },
    table(columns, newestFirst(book.submissions), "Nothing yet."),
  );
}

export function defaultOffers(sent) {
  const fate = ({ decision }) => {
    if (!decision) return badge("Waits for approval", "warn");
    if (!decision.approved) return badge("Declined", "bad");
    const from = addDays(inDarwin(decision.decided_at).slice(0, 10), 1);
    return [badge("Approved", "good"), h("p.note", {}, `For gates from ${shortDay(from)}`)];
  };
  const columns = [
    RECEIVED,
    sender(),
    ["What", (row) => opening(`Default Offer ${row.version}`, row)],
    ["State", fate],
    ["The operator's reason", ({ decision }) => decision?.reason, "prose"],
  ];
  const rows = newestFirst(sent.map(({ offer, decision }) => ({ ...offer, decision })));
  const note = "The highest approved version stands when no offer has come by the gate";
  return card(
    { title: "Default Offers", note, wide: true },
    table(columns, rows, "None is lodged."),
  );
}

export function rejections({ items, total }) {
  const first = ({ faults: [{ place, cause }] }) => (place ? `${place}: ${cause}` : cause);
  const columns = [
    RECEIVED,
    sender(),
    ["Faults", (row) => faultsLink(`Rejected on ${when(row.received_at)}`, row)],
    ["The first", first, "prose"],
  ];
  const which = total > items.length ? `The latest ${items.length} of ${total}, for` : "For";
  return card(
    { title: "Rejected offers", note: `${which} any day. Nothing in them was taken`, wide: true },
    table(columns, items, "None has been rejected."),
  );
}
