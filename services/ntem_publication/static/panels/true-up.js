// A capacity year's reconciliation with metered demand.

import { money, words } from "../lib/format.js";
import { longDay } from "../lib/time.js";
import { card, table } from "../lib/widgets.js";

export function trueUp({ year, design, peak_day: peakDay, day, charges }) {
  const columns = [
    ["Participant", (each) => each.participant],
    ["For", (each) => words(each.account)],
    ["Working", (each) => each.working, "prose"],
    ["Amount", (each) => money(each.amount), "number"],
  ];
  const note = `On metered demand on ${longDay(peakDay)}, the year's peak. It is billed with ${longDay(day)}`;
  return card(
    { title: `True-up, ${year}${design ? ", long term" : ""}`, note, wide: true },
    table(columns, charges, "Nothing is owed either way."),
  );
}
