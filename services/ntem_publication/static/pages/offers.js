// A participant's offers for a day: what stands, what was refused, and the means to offer again.

import { chosenDay, currentDay, dayPicker } from "../lib/address.js";
import { all, dayReport, get, list, some } from "../lib/api.js";
import { money, mw, words } from "../lib/format.js";
import { EVERY, live } from "../lib/live.js";
import { bandList, loadOffers, offersInForce } from "../lib/offers.js";
import { hasRole, session } from "../lib/session.js";
import { longDay, timeUntil, when } from "../lib/time.js";
import { badge, blank, button, card, heading, stat, stats, table } from "../lib/widgets.js";
import { SENDERS, senders } from "../panels/offer-senders.js";
import * as sent from "../panels/offer-versions.js";
import { submitCosts, workbookUpload } from "../tasks/offering.js";
import { giveNotice } from "../tasks/system-control.js";

const REJECTIONS_SHOWN = 20;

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
  const central = rules.central_commitment;
  const loadDay = () =>
    all({ book: loadBook(), reviews: central ? list("/v1/offers/cost-reviews", { day }) : [] });
  const drawDay = ({ book, reviews }) => [
    inForce(day, book, units, reviews),
    central ? sent.costVersions(book, reviews) : sent.offerVersions(book),
  ];
  return [
    top(notice),
    live(EVERY.live, loadGate, ({ book, market }) => figures(book, market.now, units)),
    !central && workbookUpload(),
    live(EVERY.live, loadDay, drawDay),
    !central && forAnyDay(day),
  ];
}

const forAnyDay = (day) => [
  live(
    EVERY.minute,
    () => some("/v1/offers/rejections", { limit: REJECTIONS_SHOWN }),
    sent.rejections,
  ),
  live(EVERY.live, () => get("/v1/offers/default-offers"), sent.defaultOffers),
  live(
    EVERY.minute,
    () => get(SENDERS),
    (registered) => senders(registered, day),
  ),
];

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

function inForce(day, book, units, reviews) {
  const standing = offersInForce(book);
  const rows = units.map((each) => ({ ...each, ...standing.get(each.unit) }));
  const source = ({ offer }) => {
    if (!offer) return badge("None", "bad");
    return offer.day
      ? badge(`Version ${offer.version}`, "good")
      : badge(`Default ${offer.version}`);
  };
  const submit = ({ unit, offer }) =>
    button("Submit costs", () => submitCosts(unit, day, offer?.costs), {
      "aria-label": `Submit costs of ${unit}`,
    });
  const costs = ({ offer, bands }) =>
    offer && [bandList(bands), sent.heldBack(sent.reviewOf(offer, reviews))];
  const columns = [
    ["Unit", (row) => row.unit],
    ["Technology", (row) => words(row.technology)],
    ["Offer", source],
    ["Bands, MW at $/MWh", costs, "prose"],
    book.central && ["Cap, MW", (row) => mw(row.offer?.costs.available_mw), "number"],
    book.central && ["Start cost", (row) => money(row.offer?.costs.start_cost), "number"],
    book.central && ["", submit, "number"],
  ];
  return card({ title: "What stands for each unit", wide: true }, table(columns, rows));
}
