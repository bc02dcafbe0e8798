// Opening a tender for an ancillary service, bidding in it, and awarding it.

import { list, path, post, takeReceipt } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { count, mw, words } from "../lib/format.js";
import { ask, figure, moment } from "../lib/forms.js";
import { session } from "../lib/session.js";
import { when } from "../lib/time.js";
import { problem, remarks } from "../lib/widgets.js";

const SERVICES = [
  "contingency_raise",
  "contingency_lower",
  "regulating",
  "voltage_control",
  "black_start",
];

export const serviceField = {
  name: "service",
  label: "Service",
  options: SERVICES.map((each) => [each, words(each)]),
  half: true,
};

export const dayField = (name, label, more) => ({ name, label, type: "date", half: true, ...more });

export const offerName = ({ provider, unit }) => (unit ? `${provider}, ${unit}` : provider);

/** What a bid and a contract both state. */
export function termFields(service, given = {}) {
  const term = (name, label, more) => figure(name, label, { value: given[name] ?? 0, min: 0, ...more });
  return [
    term("mw", "MW", { value: given.mw }),
    term("availability_price", "Available, $/MW/h"),
    term("enablement_price", "Enabled, $/MW/h"),
    term("dispatch_price", "Called on, $ each time"),
    (!service || service === "regulating") &&
      term("efficiency_factor", "Efficiency lost, 0 to 1", {
        max: 1,
        hint: "Only for a unit that regulates.",
      }),
  ];
}

export async function providerUnitField(day, provider = null) {
  const units = await list("/v1/standing/units", { day });
  const own = units.filter((each) => !provider || each.participant === provider);
  const options = [["", "None"], ...own.map((each) => each.unit)];
  return { name: "unit", label: "Unit", options, optional: true, half: true };
}

export const openTender = () =>
  ask({
    title: "Open a tender",
    note: "Its terms cannot be changed afterwards. Bids are compared on the last two.",
    fields: [
      { name: "tender", label: "Name", maxlength: 40, half: true },
      serviceField,
      figure("mw", "Wanted, MW", { min: 0 }),
      moment("closes_at", "Bids close"),
      dayField("first_day", "First day"),
      dayField("last_day", "Last day"),
      figure("enabled_share", "Part of the time enabled, 0 to 1", { value: 1, min: 0, max: 1 }),
      figure("dispatches_per_day", "Times called on in a day", { value: 0, min: 0 }),
    ],
    verb: "Open the tender",
    done: "The tender is open.",
    submit: (tender) => post("/v1/settlement/tenders", tender),
  });

/** With a `standing` bid, that one is changed. */
export async function bid({ tender, service, first_day: day, closes_at: closes }, standing = null) {
  const provider = session.actor.participant;
  const known = { tender, provider, unit: standing?.unit };
  ask({
    title: standing ? `Change the bid of ${offerName(standing)}` : `Bid in ${tender}`,
    note: `${words(service)}. It is sealed until ${when(closes)}. A unit has one bid at a time.`,
    fields: [
      !standing && (await providerUnitField(day, provider)),
      ...termFields(service, standing ?? {}),
    ],
    verb: "Send the bid",
    done: "The bid is received.",
    submit: (terms) => post("/v1/settlement/bids", { ...known, ...terms }),
  });
}

export const withdrawBid = (standing) =>
  ask({
    title: `Withdraw the bid of ${offerName(standing)}`,
    fields: [],
    verb: "Withdraw it",
    done: "The bid is withdrawn.",
    submit: () => post("/v1/settlement/bids", { ...standing, withdrawn: true }),
  });

/** The first note of a dry run only says that it was one. */
function wouldBe() {
  const { warnings, notes } = takeReceipt();
  return [h("b", {}, "If it is awarded now:"), remarks({ warnings, notes: notes.slice(1) })];
}

/** What the award would be is shown first, and again whenever a bid is passed over. */
export function award({ tender }, bids) {
  const boxes = bids.map(() => h("input", { type: "checkbox", onchange: () => preview() }));
  const send = (more = []) => {
    const declined = bids.filter((_, index) => boxes[index].checked);
    const names = declined.map(({ provider, unit }) => ["declined", `${provider}/${unit ?? ""}`]);
    const query = new URLSearchParams([...names, ...more]);
    return post(`${path`/v1/settlement/tenders/${tender}/award`}?${query}`);
  };
  const outcome = h("div.wide", { "aria-live": "polite" });
  let turn = 0;
  const preview = async () => {
    const mine = ++turn;
    const shown = await send([["dry_run", "true"]]).then(wouldBe, problem);
    if (mine === turn) fill(outcome, shown);
  };
  const choice = (each, index) => {
    const text = h("span", {}, `Pass over ${offerName(each)}, ${mw(each.mw)} MW`);
    return h("label.wide.checkbox", {}, text, boxes[index]);
  };
  const contracts = ({ events }) => events.filter((each) => each.type === "AncillaryContractAwarded");
  ask({
    title: `Award ${tender}`,
    note: "The cheapest bids win, each at its own prices. A tender is awarded only once.",
    fields: [...bids.map(choice), outcome],
    verb: "Award",
    done: (receipt) =>
      contracts(receipt).length
        ? `The tender is awarded, in ${count(contracts(receipt).length, "contract")}.`
        : "The tender has ended, and nothing is awarded.",
    submit: () => send(),
  });
  return preview();
}
