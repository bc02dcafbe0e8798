// Who would gain and lose by a change to days that have begun.

import { money, words } from "../lib/format.js";
import { monthName } from "../lib/time.js";
import { caveats, table } from "../lib/widgets.js";

export function restatedLines({ lines, unsettled_days, notes }) {
  const amount = (label, name) => [label, (each) => money(each[name]), "number"];
  const columns = [
    ["Month", (each) => monthName(each.month)],
    ["Participant", (each) => each.participant],
    ["Line", (each) => words(each.line)],
    amount("Before", "before"),
    amount("After", "after"),
    amount("Gain", "change"),
    lines.some((each) => each.billed != null) && amount("Next revision bills", "billed"),
  ];
  const scope = unsettled_days.length ? " for the days that are settled" : "";
  return [table(columns, lines, `Nobody's statement changes${scope}.`), caveats(notes)];
}
