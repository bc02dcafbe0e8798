// The next gate closure, and who has yet to offer for it.

import { dayReport, get, list } from "../lib/api.js";
import { count } from "../lib/format.js";
import { loadOffers } from "../lib/offers.js";
import { shortDay, timeUntil, when } from "../lib/time.js";
import { badge, card, empty, stat, table } from "../lib/widgets.js";

export function countdown({ next_gate: gate, now }) {
  if (!gate) return stat("Gate closure", "None", null, "No day is open for offers");
  const note = `For ${shortDay(gate.day)}`;
  return stat("Gate closes in", timeUntil(gate.closes_at, now), null, note);
}

export async function loadOutstanding() {
  const { next_gate: gate } = await get("/v1/public/market");
  const rules = gate && (await dayReport(gate.day)).rules;
  if (!rules) return null;
  const book = await loadOffers(gate.day, rules);
  const covered = new Set(book.defaults.map((each) => each.unit ?? each.participant));
  if (!book.central) {
    const row = (participant) => ({ participant, covered: covered.has(participant) });
    return { gate, rows: book.yet_to_offer.map(row) };
  }
  const waiting = (await list("/v1/standing/units", { day: gate.day })).filter((each) =>
    book.yet_to_submit.includes(each.unit),
  );
  const rows = [...new Set(waiting.map((each) => each.participant))].sort().map((participant) => {
    const units = waiting
      .filter((each) => each.participant === participant)
      .map((each) => each.unit);
    return { participant, units, covered: units.every((unit) => covered.has(unit)) };
  });
  return { gate, rows };
}

export function outstanding(waiting) {
  const title = "Yet to offer";
  if (!waiting) return card({ title }, empty("No day is open for offers."));
  const { gate, rows } = waiting;
  const few = (units) => (units.length > 6 ? count(units.length, "unit") : units.join(", "));
  const columns = [
    ["Participant", (row) => row.participant],
    rows[0]?.units && ["Units", (row) => few(row.units)],
    ["At the gate", (row) => (row.covered ? badge("Default applies") : badge("No default", "bad"))],
  ];
  const note = `For ${shortDay(gate.day)}, by ${when(gate.closes_at)}`;
  return card({ title, note }, table(columns, rows, "Everyone has offered."));
}
