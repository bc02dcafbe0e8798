// Outage and test requests, and where each stands.

import { words } from "../lib/format.js";
import { EVERY, live } from "../lib/live.js";
import { hasRole } from "../lib/session.js";
import { when } from "../lib/time.js";
import { badge, button, card, table } from "../lib/widgets.js";
import { loadOutages, outageSteps, requestOutage, reserveLeft } from "../tasks/outages.js";

const TONES = { requested: "warn", approved: "good", postponed: "bad" };

export const outages = (day) =>
  live(
    EVERY.minute,
    () => loadOutages({ first_day: day }),
    (requests) => listed(requests, day),
  );

function listed(requests, day) {
  const columns = [
    ["Reference", (each) => each.reference],
    ["Unit", (each) => each.unit],
    ["Kind", (each) => words(each.kind)],
    ["From", (each) => when(each.start)],
    ["Until", (each) => when(each.end)],
    ["State", (each) => badge(words(each.status), TONES[each.status])],
    ["Reserve check", reserveLeft],
    ["", outageSteps],
  ];
  const controls =
    hasRole("generator") &&
    button("Request an outage", () => requestOutage(day), { class: "primary" });
  return card(
    { title: "Outages and tests", note: "From this day on", wide: true, controls },
    table(columns, requests, "None is planned."),
  );
}
