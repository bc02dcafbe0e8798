// The Reliability Manager's year: forecasts, assessments, the study, obligations and the true-up.

import { here, href } from "../lib/address.js";
import { all, get, list, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { dollars, exact, mw, price, words } from "../lib/format.js";
import { EVERY, live } from "../lib/live.js";
import { hasRole } from "../lib/session.js";
import { addDays, longDay } from "../lib/time.js";
import { badge, button, card, caveats, facts, heading, table } from "../lib/widgets.js";
import { addYears, firstDayOf, isIn, isYear, lastDayOf, yearOf, yearsFrom } from "../lib/years.js";
import { steps } from "../panels/capacity-steps.js";
import { loadRetailerForecasts, retailersOfYear } from "../panels/retailer-forecasts.js";
import { trueUp } from "../panels/true-up.js";
import { MANAGERS, assess } from "../tasks/capacity.js";
import { ALWAYS } from "../tasks/register.js";

export default function ({ today, market }) {
  const year = isYear(here().query.year) ? here().query.year : yearOf(today);
  const opens = [firstDayOf(year), market.first_day].sort()[1];
  const before = addYears([year, yearOf(today)].sort()[0], -1);
  const years = new Set([before, year, ...yearsFrom(today)].sort());
  const tab = (each) =>
    lastDayOf(each) >= market.first_day &&
    h(
      "a.button",
      { href: href("capacity-year", { year: each }), "aria-current": each === year && "true" },
      each,
    );
  const draw = (found) => [
    steps(found, today),
    found.determined.map((each) => requirement(each, !found.study && found.determined.length === 1)),
    found.study && study(found),
    retailersOfYear(found, byDesign(found, "Obligation", (e, row) => e.obligations_mw[row.participant])),
    units(found, today),
    assessments(found),
    found.trueUps.map(trueUp),
  ];
  return [
    heading(`Capacity year ${year}`, `${longDay(firstDayOf(year))} to ${longDay(lastDayOf(year))}`),
    h("div.tools.wide", {}, [...years].map(tab)),
    live(EVERY.live, () => load(year, opens), draw),
  ];
}

async function load(year, opens) {
  const url = path`/v1/capacity/years/${year}`;
  const ofYear = async (items) => (await items).filter((each) => each.year === year);
  const inYear = async (address) => (await list(address)).filter((each) => isIn(year, each));
  const { participants, entries, ...found } = await all({
    plan: get(`${url}/plan`),
    requirements: ofYear(list("/v1/capacity/requirements")),
    lodged: ofYear(loadRetailerForecasts()),
    assessed: inYear("/v1/capacity/facilities"),
    participants: inYear("/v1/standing/participants"),
    entries: inYear("/v1/standing/units"),
  });
  const retailers = participants.filter((each) => each.role === "retailer");
  const truedUp = found.requirements.filter((each) => each.trued_up);
  return all({
    ...found,
    year,
    opens,
    retailers: [...new Set(retailers.map((each) => each.participant))],
    units: [...new Map(entries.map((each) => [each.unit, each])).values()],
    determined: found.requirements.length ? get(url) : [],
    study: found.plan.study === "done" && get(`${url}/study`),
    trueUps: Promise.all(truedUp.map(({ design }) => get(`${url}/true-up`, { design }))),
  });
}

/** A column of MW for each design that the year is under. */
const byDesign = ({ determined }, name, figureOf) =>
  determined.map((each) => [
    `${name}${determined.length > 1 ? ` (${words(each.design).toLowerCase()})` : ""}, MW`,
    (row) => mw(figureOf(each, row)),
    "number",
  ]);

function requirement(determined, wide) {
  const { design, parts_mw: parts, requirement_mw: required, accredited } = determined;
  const held = Object.values(accredited).reduce((sum, each) => sum + Number(each.mw), 0);
  const part = ([name, figure]) => [words(name).replace(/^fcas$/i, "Frequency control"), `${mw(figure)} MW`];
  const controls = held < required ? badge(`${mw(required - held)} MW short`, "bad") : badge("Met", "good");
  return card(
    { title: `Requirement, ${words(design).toLowerCase()}`, note: determined.clause, controls, wide },
    facts({
      ...Object.fromEntries(Object.entries(parts).map(part)),
      Requirement: h("b", {}, `${mw(required)} MW`),
      Accredited: `${mw(held)} MW`,
      "Capacity Price": `${dollars(determined.price_per_mw_year)}/MW a year`,
    }),
  );
}

function study({ study: found, determined }) {
  const isUsed = determined.some((each) => each.study_version === found.version);
  return card(
    { title: "Loss-of-load study", note: `Version ${found.version}` },
    facts({
      "Loss of load": `${exact(found.loss_of_load_hours)} hours a year`,
      "Unserved energy": `${price(found.unserved_mwh)} MWh`,
      [found.surplus_mw < 0 ? "Demand beyond the standard" : "Room for more demand"]:
        `${mw(Math.abs(found.surplus_mw))} MW`,
      "Meets the standard": `${mw(found.requirement_mw)} MW`,
      "Reference plant carries": `${mw(found.reference_plant_carries_mw)} MW`,
    }),
    caveats(isUsed ? [] : ["The requirement does not rest on it yet."]),
  );
}

function units(found, today) {
  const { opens, assessed } = found;
  const from = today < opens ? opens : addDays(today, 1);
  const standing = ({ unit }) =>
    assessed.findLast((e) => e.unit === unit && e.first_day <= from && !(e.last_day < from));
  const assessing = (unit) => button("Assess", () => assess(unit, opens, { earlier: standing(unit), from }));
  const columns = [
    ["Unit", (each) => [each.unit, h("span.note", {}, ` ${each.participant}, ${words(each.technology).toLowerCase()}`)], "prose"],
    ["Registered, MW", (each) => mw(each.base_max_mw), "number"],
    ...byDesign(found, "Accredited", (each, row) => each.accredited[row.unit]?.mw),
    hasRole(MANAGERS) && ["", assessing, "number"],
  ];
  return card({ title: "Units", wide: true }, table(columns, found.units, "No unit is registered in this year."));
}

function assessments({ assessed, units: registered, opens }) {
  const change = (earlier) => {
    const unit = registered.find((each) => each.unit === earlier.unit);
    return unit && button("Change", () => assess(unit, opens, { earlier }));
  };
  const columns = [
    ["Unit", (each) => [each.unit, each.storage_backed && [" ", badge("Storage")]]],
    ["From", (each) => (each.first_day === ALWAYS ? "The start" : longDay(each.first_day))],
    ["To", (each) => each.last_day && longDay(each.last_day)],
    ["Can deliver, MW", (each) => mw(each.capacity_mw), "number"],
    ["Outage rate", (each) => exact(each.forced_outage_rate), "number"],
    ["Repair, h", (each) => exact(each.repair_hours), "number"],
    ["Accredited, MW", (each) => mw(each.accredited_mw), "number"],
    hasRole(MANAGERS) && ["", change, "number"],
  ];
  const none = "None applies in this year, so units count as they are registered.";
  return card({ title: "Assessments", wide: true }, table(columns, assessed, none));
}
