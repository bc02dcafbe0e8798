// What waits for the operator or for System Control to say yes or no, and what has been decided.

import { all, dayReport, get, list, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, mw, words } from "../lib/format.js";
import { ask } from "../lib/forms.js";
import { bandList, bandsOf, loadOffers } from "../lib/offers.js";
import { CONTROLLERS, hasRole } from "../lib/session.js";
import { addDays, inDarwin, shortDay, when } from "../lib/time.js";
import { badge, button, card, table, tools } from "../lib/widgets.js";
import { loadOutages, outageSteps, reasonsOf, reserveLeft } from "../tasks/outages.js";

const LONGEST_BREAK_DAYS = 14;

export const loadDecisions = () =>
  all({
    defaults: list("/v1/offers/default-offers"),
    outages: loadOutages({ status: "requested" }),
    revised: loadRevisedOffers(),
  });

/** They may come for today, and for any later day whose gate has closed. */
async function loadRevisedOffers() {
  const { today, market, next_gate: gate } = await get("/v1/public/market");
  const waiting = [];
  const firstOpen = gate?.day ?? addDays(today, LONGEST_BREAK_DAYS);
  const from = [today, market.first_day].sort()[1];
  for (let day = from; day < firstOpen; day = addDays(day, 1)) {
    const { rules } = await dayReport(day);
    if (!rules) break;
    const offers = rules?.controller_decides ? (await loadOffers(day, rules)).offers : [];
    waiting.push(...offers.filter((each) => each.status === "pending").map((each) => each.offer));
  }
  return waiting;
}

/** What was decided for a day, and the Default Offers that were decided on it. */
export async function loadDecided(day) {
  const { rules } = await dayReport(day);
  const { defaults, outages, book } = await all({
    defaults: list("/v1/offers/default-offers"),
    outages: loadOutages({ first_day: day, last_day: day }),
    book: rules?.revised_offers ? loadOffers(day, rules) : null,
  });
  return {
    defaults: defaults.filter(({ decision: made }) => made && inDarwin(made.decided_at).startsWith(day)),
    revised: book?.offers?.filter((each) => each.offer.revision && each.status !== "pending") ?? [],
    outages: outages.filter((each) => ["approved", "postponed"].includes(each.status)),
  };
}

const requestColumn = ["Request", (row) => [h("b", {}, row.name), h("p.note", {}, row.detail)], "prose"];

export function decided({ defaults, revised, outages }) {
  const final = { controls: tools(h("span.note", {}, "Final")) };
  const rows = [
    ...defaults.map(({ offer, decision: { approved, reason } }) => ({
      ...defaultOffer(offer),
      ...final,
      status: approved ? "approved" : "declined",
      reason,
    })),
    ...revised.map(({ offer, status, faults }) => ({
      ...revision(offer),
      ...final,
      status,
      reason: faults.map((each) => each.cause).join("; "),
    })),
    ...outages.map((each) => ({ ...outage(each), status: each.status })),
  ];
  const tone = (status) => (["approved", "accepted"].includes(status) ? "good" : "warn");
  const decision = ({ status, reason }) => [
    badge(words(status), tone(status)),
    reason && h("p.note", {}, reason),
  ];
  const note = "A decision on an offer is final: its generator may send another version";
  return card(
    { title: "Decisions", note, wide: true },
    table(
      [requestColumn, ["Decision", decision, "prose"], ["", (row) => row.controls]],
      rows,
      "Nothing has been decided for this day.",
    ),
  );
}

export function decisions({ defaults, outages, revised }) {
  const rows = [
    ...defaults.filter((each) => !each.decision).map((each) => defaultOffer(each.offer)),
    ...revised.map(revision),
    ...outages.map(outage),
  ];
  const columns = [requestColumn, ["", (row) => row.controls]];
  return card(
    { title: "Waiting for a decision", note: "Default Offers, Revised Offers and outages" },
    table(columns, rows, "Nothing is waiting."),
  );
}

const leftTo = (who) => tools(h("span.note", {}, `For ${who}`));

const outage = (request) => ({
  name: [`${words(request.kind)} of ${request.unit} `, reserveLeft(request)],
  detail: [
    `${when(request.start)} to ${when(request.end)}, with ${mw(request.available_mw)} MW available`,
    ...reasonsOf(request).map((reason) => reason.join(": ")),
  ].join(". "),
  controls: hasRole("system_controller") ? outageSteps(request) : leftTo("System Control"),
});

function defaultOffer(offer) {
  const { participant, version } = offer;
  const decide = (approved, why) =>
    post("/v1/offers/default-offer-decisions", { participant, version, approved, ...why });
  return {
    name: `Default Offer ${version} of ${participant}`,
    detail: `${count(Object.keys(offer.units).length, "unit")}, received ${when(offer.received_at)}`,
    controls: hasRole("market_operator")
      ? yesOrNo("Approve", "Default Offer", offer, decide)
      : leftTo("the operator"),
  };
}

function revision(offer) {
  const { day, participant, version } = offer;
  const decide = (accepted, why) =>
    post("/v1/dispatch/revised-offer-decisions", { day, participant, version, accepted, ...why });
  return {
    name: `Revised Offer ${version} of ${participant}`,
    detail: `For ${shortDay(day)}: ${offer.revision.cause}`,
    controls: hasRole(CONTROLLERS)
      ? yesOrNo("Accept", "Revised Offer", offer, decide)
      : leftTo("System Control"),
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
        note: [h("p", {}, "The decision is final."), table(columns, Object.entries(offer.units))],
        fields: [{ name: "reason", label: "Reason", optional: verb === yes }],
        verb,
        done: "The decision is recorded.",
        submit: (why) => decide(verb === yes, why),
      }),
    );
  return tools(choice(yes), choice("Decline"));
}
