// A participant's offers for a day: what stands, what was refused, and the means to offer again.

import { chosenDay, currentDay, dayPicker } from "../lib/address.js";
import { all, dayReport, get, list } from "../lib/api.js";
import { money, words } from "../lib/format.js";
import { EVERY, live } from "../lib/live.js";
import { bandList, loadOffers, offersInForce } from "../lib/offers.js";
import { hasRole, session } from "../lib/session.js";
import { longDay, timeUntil, when } from "../lib/time.js";
import { badge, blank, button, card, heading, stat, stats, table } from "../lib/widgets.js";
import { submitCosts, workbookUpload } from "../tasks/offering.js";
import { giveNotice } from "../tasks/system-control.js";

const TONES = { accepted: "good", pending: "warn", declined: "bad" };

export default async function (overview) {
  const day = chosenDay(overview.next_gate?.day ?? currentDay(overview));
  const { report, registered } = await all({
    report: dayReport(day),
    registered: list("/v1/standing/units", { day }),
  });
  const { rules } = report;
  const own = session.actor.participant;
  const units = registered.filter((each) => !own || each.participant === own);
  const notice =
    rules?.out_of_hours_notices && button("Out-of-hours notice", () => giveNotice(day));
  const top = (...more) => heading("Offers", `For ${longDay(day)}`, more, dayPicker(day));
  if (!rules) return [top(), blank("The market does not trade on this day", "Choose another day.")];
  if (!units.length || (hasRole("retailer") && !rules.central_commitment)) {
    return [
      top(),
      blank("There is nothing to offer", "You have no unit in the market on this day."),
    ];
  }
  const loadBook = () => loadOffers(day, rules);
  const loadGate = () => all({ book: loadBook(), market: get("/v1/public/market") });
  const drawBook = (book) => [inForce(day, book, units), !book.central && versions(book)];
  return [
    top(notice),
    live(EVERY.live, loadGate, ({ book, market }) => figures(book, market.now, units)),
    !rules.central_commitment && workbookUpload(),
    live(EVERY.live, loadBook, drawBook),
  ];
}

function figures(book, now, units) {
  const standing = offersInForce(book);
  const tally = (test) => units.filter(({ unit }) => test(standing.get(unit)?.offer)).length;
  const of = `of ${units.length}`;
  return stats(
    book.closed
      ? stat("Gate", "Closed", null, when(book.gate_closure))
      : stat("Gate closes in", timeUntil(book.gate_closure, now), null, when(book.gate_closure)),
    stat(
      "Units offered",
      tally((offer) => offer?.day),
      of,
      "For this day",
    ),
    stat(
      "On their default",
      tally((offer) => offer && !offer.day),
      of,
    ),
    stat(
      "With no offer",
      tally((offer) => !offer),
      of,
      "They will not be dispatched",
    ),
  );
}

function inForce(day, book, units) {
  const standing = offersInForce(book);
  const rows = units.map((each) => ({ ...each, ...standing.get(each.unit) }));
  const source = ({ offer }) => {
    if (!offer) return badge("None", "bad");
    return offer.day ? badge(`Version ${offer.version}`, "good") : badge("Default");
  };
  const submit = ({ unit, offer }) =>
    button("Submit costs", () => submitCosts(unit, day, offer?.costs), {
      "aria-label": `Submit costs of ${unit}`,
    });
  const columns = [
    ["Unit", (row) => row.unit],
    ["Technology", (row) => words(row.technology)],
    ["Offer", source],
    ["Bands, MW at $/MWh", (row) => row.bands && bandList(row.bands)],
    book.central && ["Start cost", (row) => money(row.offer?.costs.start_cost), "number"],
    book.central && ["", submit, "number"],
  ];
  return card({ title: "What stands for each unit", wide: true }, table(columns, rows));
}

function versions({ offers, rejections, notices }) {
  const faults = (found) =>
    found.map(({ place, cause }) => (place ? `${place}: ${cause}` : cause)).join("; ");
  const noticeState = ({ formalised, lapsed, notice }) => {
    if (formalised) return badge("Formalised", "good");
    return lapsed ? badge("Lapsed", "bad") : badge(`Due ${when(notice.formalise_by)}`, "warn");
  };
  const rows = [
    ...offers.map(({ offer, status, faults: found }) => ({
      ...offer,
      what: `${offer.revision ? "Revised Offer" : "Offer"}, version ${offer.version}`,
      state: badge(words(status), TONES[status]),
      detail: faults(found) || offer.revision?.cause,
    })),
    ...rejections.map((each) => ({
      ...each,
      what: "Offer",
      state: badge("Rejected", "bad"),
      detail: faults(each.faults),
    })),
    ...notices.map((each) => ({
      participant: each.notice.participant,
      received_at: each.notice.given_at,
      what: "Out-of-hours notice",
      state: noticeState(each),
      detail: each.notice.details,
    })),
  ].sort((a, b) => b.received_at.localeCompare(a.received_at));
  const columns = [
    ["Received", (row) => when(row.received_at)],
    ["From", (row) => row.participant],
    ["What", (row) => row.what],
    ["State", (row) => row.state],
    ["Cause or faults", (row) => row.detail, "prose"],
  ];
  return card({ title: "Received for this day", wide: true }, table(columns, rows, "Nothing yet."));
}
