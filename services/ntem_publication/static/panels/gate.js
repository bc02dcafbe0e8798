// The next gate closure, who has yet to offer for it, and who missed the last.

import { dayReport, get, list } from "../lib/api.js";
import { count } from "../lib/format.js";
import { loadOffers } from "../lib/offers.js";
import { addDays, shortDay, timeUntil, when } from "../lib/time.js";
import { badge, card, empty, stat, table } from "../lib/widgets.js";

export function countdown({ next_gate: gate, now }) {
  if (!gate) return stat("Gate closure", "None", null, "No day is open for offers");
  const note = `For ${shortDay(gate.day)}`;
  return stat("Gate closes in", timeUntil(gate.closes_at, now), null, note);
}

/** By participant, who had not offered for a day by its gate, or has not yet. */
async function loadAbsent(day) {
  const { rules } = await dayReport(day);
  if (!rules) return null;
  const book = await loadOffers(day, rules);
  const covered = new Set(book.defaults.map((each) => each.unit ?? each.participant));
  const gate = { day, closes_at: book.gate_closure, closed: book.closed };
  if (!book.central) {
    const offers = book.offers.map((each) => each.offer);
    const inTime = new Set(offers.filter((each) => !each.revision).map((each) => each.participant));
    const late = offers.map((each) => each.participant).filter((each) => !inTime.has(each));
    const row = (participant) => ({
      participant,
      covered: covered.has(participant),
      late: late.includes(participant),
    });
    return { gate, rows: [...new Set([...book.yet_to_offer, ...late])].sort().map(row) };
  }
  const early = book.submissions.filter((e) => Date.parse(e.received_at) < Date.parse(gate.closes_at));
  const absent = (await list("/v1/standing/units", { day })).filter(
    ({ unit }) => !early.some((each) => each.unit === unit),
  );
  const rows = [...new Set(absent.map((each) => each.participant))].sort().map((participant) => {
    const units = absent.filter((each) => each.participant === participant).map((e) => e.unit);
    const uncovered = units.filter((unit) => !covered.has(unit));
    const late = units.some((unit) => !book.yet_to_submit.includes(unit));
    return { participant, units, uncovered, covered: !uncovered.length, late };
  });
  return { gate, rows };
}

export async function loadOutstanding() {
  const { next_gate: gate } = await get("/v1/public/market");
  return gate && loadAbsent(gate.day);
}

/** Null unless the day's gate has closed. */
export async function loadMissed(day) {
  const absent = await loadAbsent(day);
  return absent?.gate.closed ? absent : null;
}

/** The days of a weekend or a holiday close together. */
export async function loadLastGate() {
  const { next_gate: next, market } = await get("/v1/public/market");
  const days = [];
  for (let day = next ? addDays(next.day, -1) : market.last_day; day; day = addDays(day, -1)) {
    const absent = await loadAbsent(day);
    if (!absent || (days.length && absent.gate.closes_at !== days[0].gate.closes_at)) break;
    days.unshift(absent);
  }
  return days;
}

const few = (units) => (units.length > 6 ? count(units.length, "unit") : units.join(", "));

function fallback({ covered, units, uncovered, late }) {
  const some = uncovered?.length < units?.length ? ` for ${few(uncovered)}` : "";
  return [
    covered ? badge("Default applies") : badge(`No default${some}`, "bad"),
    late && [" ", badge("Sent late", "warn")],
  ];
}

const absentColumns = (rows) => [
  ["Participant", (row) => row.participant],
  rows.some((row) => row.units) && ["Units", (row) => row.units && few(row.units), "wrapped"],
  ["At the gate", fallback, "wrapped"],
];

export function outstanding(waiting) {
  const title = "Yet to offer";
  if (!waiting) return card({ title }, empty("No day is open for offers."));
  const { gate, rows } = waiting;
  const note = `For ${shortDay(gate.day)}, by ${when(gate.closes_at)}`;
  return card({ title, note }, table(absentColumns(rows), rows, "Everyone has offered."));
}

export function missedGate(title, days) {
  if (!days.length) return card({ title }, empty("The gate has not closed."));
  const rows = days.flatMap(({ gate, rows: own }) => own.map((row) => ({ ...row, ...gate })));
  const names = days.map(({ gate }) => shortDay(gate.day));
  const span = names.length > 1 ? `${names[0]} to ${names.at(-1)}` : names[0];
  const columns = [days.length > 1 && ["Day", (row) => shortDay(row.day)], ...absentColumns(rows)];
  return card(
    { title, note: `For ${span}, closed ${when(days[0].gate.closes_at)}` },
    table(columns, rows, "Everyone offered in time."),
  );
}
