// Outage and test requests, and where each stands.

import { h } from "../lib/dom.js";
import { mw, words } from "../lib/format.js";
import { EVERY, live } from "../lib/live.js";
import { TRADERS, hasRole } from "../lib/session.js";
import { when } from "../lib/time.js";
import { badge, button, card, table } from "../lib/widgets.js";
import {
  loadOutages,
  outageSteps,
  reasonsOf,
  requestOutage,
  reserveLeft,
} from "../tasks/outages.js";

const TONES = { requested: "warn", approved: "good", postponed: "bad" };

export const outages = (day) =>
  live(
    EVERY.minute,
    () => loadOutages({ first_day: day }),
    (requests) => listed(requests, day),
  );

function listed(requests, day) {
  const reason = ([whose, text]) => h("p", {}, h("span.note", {}, `${whose}: `), text);
  const columns = [
    [
      "Request",
      (each) => [each.reference, h("p.note", {}, `${words(each.kind)} of ${each.unit}`)],
      "wrapped",
    ],
    ["When", (each) => [when(each.start), h("p", {}, `to ${when(each.end)}`)]],
    ["Still available, MW", (each) => mw(each.available_mw), "number wrapped"],
    [
      "State",
      (each) =>
        h("div.stack", {}, h("p", {}, state(each)), isOpen(each) && h("p", {}, reserveLeft(each))),
    ],
    ["Reasons", (each) => reasonsOf(each).map(reason), "prose"],
    hasRole(TRADERS, "system_controller") && ["", outageSteps],
  ];
  const controls =
    hasRole(TRADERS) && button("Request an outage", () => requestOutage(day), { class: "primary" });
  return card(
    { title: "Outages and tests", note: "From this day on", wide: true, controls },
    table(columns, requests, "None is planned."),
  );
}

const state = ({ status }) => badge(words(status), TONES[status]);

const isOpen = ({ status, check }) => Boolean(check) && status !== "withdrawn";
