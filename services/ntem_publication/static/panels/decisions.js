// What waits for the operator or for System Control to say yes or no.

import { all, dayReport, list, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, words } from "../lib/format.js";
import { ask } from "../lib/forms.js";
import { bandList, bandsOf, loadOffers } from "../lib/offers.js";
import { CONTROLLERS, hasRole } from "../lib/session.js";
import { shortDay, when } from "../lib/time.js";
import { button, card, table, tools } from "../lib/widgets.js";
import { loadOutages, outageSteps, reserveLeft } from "../tasks/outages.js";

export async function loadDecisions(day) {
  const { rules } = await dayReport(day);
  return all({
    defaults: list("/v1/offers/default-offers"),
    outages: loadOutages({ status: "requested" }),
    book: rules?.controller_decides ? loadOffers(day, rules) : null,
  });
}

export function decisions({ defaults, outages, book }) {
  const rows = [
    ...defaults.filter((each) => !each.decision).map((each) => defaultOffer(each.offer)),
    ...(book?.offers ?? [])
      .filter((each) => each.status === "pending")
      .map((each) => revision(each.offer)),
    ...outages.map(outage),
  ];
  const columns = [
    ["Request", (row) => [h("b", {}, row.name), h("p.note", {}, row.detail)], "prose"],
    ["", (row) => row.controls],
  ];
  return card(
    { title: "Waiting for a decision", note: "Default Offers, Revised Offers and outages" },
    table(columns, rows, "Nothing is waiting."),
  );
}

const outage = (request) => ({
  name: [`${words(request.kind)} of ${request.unit} `, reserveLeft(request)],
  detail: `${when(request.start)} to ${when(request.end)}`,
  controls: outageSteps(request),
});

function defaultOffer(offer) {
  const { participant, version } = offer;
  const decide = (approved, why) =>
    post("/v1/offers/default-offer-decisions", { participant, version, approved, ...why });
  return {
    name: `Default Offer ${version} of ${participant}`,
    detail: `${count(Object.keys(offer.units).length, "unit")}, received ${when(offer.received_at)}`,
    controls: hasRole("market_operator") && yesOrNo("Approve", "Default Offer", offer, decide),
  };
}

function revision(offer) {
  const { day, participant, version } = offer;
  const decide = (accepted, why) =>
    post("/v1/dispatch/revised-offer-decisions", { day, participant, version, accepted, ...why });
  return {
    name: `Revised Offer ${version} of ${participant}`,
    detail: `For ${shortDay(day)}: ${offer.revision.cause}`,
    controls: hasRole(CONTROLLERS) && yesOrNo("Accept", "Revised Offer", offer, decide),
  };
}

function yesOrNo(yes, what, offer, decide) {
  const columns = [
    ["Unit", ([unit]) => unit],
    ["Mode", ([, terms]) => words(terms.mode)],
    ["Bands, MW at $/MWh", ([, terms]) => bandList(bandsOf(terms))],
  ];
  const choice = (verb) =>
    button(verb, () =>
      ask({
        title: `${verb} ${what} ${offer.version} of ${offer.participant}`,
        note: table(columns, Object.entries(offer.units)),
        fields: [{ name: "reason", label: "Reason", optional: verb === yes }],
        verb,
        done: "The decision is recorded.",
        submit: (why) => decide(verb === yes, why),
      }),
    );
  return tools(choice(yes), choice("Decline"));
}
