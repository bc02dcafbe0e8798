// A day's offers in one shape, whether they are I-NTEM offers or NTEM cost submissions.

import { get, path } from "./api.js";
import { mw, price } from "./format.js";

/** What the viewer may see of them. */
export async function loadOffers(day, rules) {
  const central = rules.central_commitment;
  const url = path`/v1/offers/days/${day}`;
  return { central, ...(await get(central ? url : `${url}/generator-offers`)) };
}

/** By unit, the version that counts at a moment: its `bands`, and the `offer` that they are in. */
export function offersInForce(book, moment = Infinity) {
  const counts = (offer) => Date.parse(offer.revision?.notice_at ?? offer.received_at) <= moment;
  const dated = book.central
    ? book.submissions
    : book.offers.filter((each) => each.status === "accepted").map((each) => each.offer);
  const inOrder = [...book.defaults, ...dated.filter(counts).sort((a, b) => a.version - b.version)];
  if (book.central) {
    return new Map(inOrder.map((offer) => [offer.unit, { offer, bands: offer.costs.bands }]));
  }
  const latest = new Map(inOrder.map((offer) => [offer.participant, offer]));
  return new Map(
    [...latest.values()].flatMap((offer) =>
      Object.entries(offer.units).map(([unit, terms]) => [unit, { offer, bands: bandsOf(terms) }]),
    ),
  );
}

/** A self-committed unit's band 1 is $0. A fast-start unit is shown at its long-run price. */
export const bandsOf = (terms) => [
  { mw: terms.band1_mw, cost: terms.long_run_price ?? 0 },
  { mw: terms.band2_mw, cost: terms.long_run_price ?? terms.band2_price },
  { mw: terms.band3_mw, cost: terms.band3_price },
];

export const bandList = (bands) =>
  bands
    .filter((band) => band.mw > 0)
    .map((band) => `${mw(band.mw)} at ${price(band.cost)}`)
    .join("  ·  ");
