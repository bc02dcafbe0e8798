// What the operator has changed, from when and why.

import { longDay } from "../lib/time.js";
import { badge, card, table } from "../lib/widgets.js";

export function announcements(title, note, changes) {
  const kind = ({ restatement }) =>
    restatement ? badge(`Restatement ${restatement}`, "warn") : badge("Days ahead");
  const columns = [
    ["Kind", kind],
    ["Changes", (each) => each.changes.join(", "), "prose"],
    ["From", (each) => longDay(each.first_day)],
    ["Restated to", (each) => each.restated_to && longDay(each.restated_to)],
    ["Reason", (each) => each.reason ?? "None was given", "prose"],
  ];
  return card({ title, note, wide: true }, table(columns, changes, "There have been none."));
}
