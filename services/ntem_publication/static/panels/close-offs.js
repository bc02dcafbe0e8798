// Trading days whose meter data is not whole, and the operator's closing them off.

import { pageLink } from "../lib/address.js";
import { list, post } from "../lib/api.js";
import { count } from "../lib/format.js";
import { ask } from "../lib/forms.js";
import { EVERY, live } from "../lib/live.js";
import { hasRole } from "../lib/session.js";
import { addDays, longDay } from "../lib/time.js";
import { badge, button, card, table } from "../lib/widgets.js";

const DAYS_BACK = 92;

export function incompleteDays({ today, market }) {
  const [last] = [addDays(today, -1), market.last_day ?? today].sort();
  const [, first] = [addDays(last, 1 - DAYS_BACK), market.first_day].sort();
  const load = async () =>
    first <= last ? list("/v1/metering/days", { first_day: first, last_day: last }) : [];
  return live(EVERY.live, load, draw);
}

const isTotalled = (status) => status.meter_version != null;

const gaps = ({ findings }) =>
  ["interpolated", "like_day", "no_data"].reduce((sum, kind) => sum + (findings[kind] ?? 0), 0);

function state(status) {
  if (isTotalled(status)) return badge(`Totalled, with ${count(gaps(status), "gap")}`, "warn");
  return status.closed_off ? badge("Closed off, but not totalled", "bad") : badge("Waiting for data");
}

const lacks = ({ missing_units: units, missing_loads: loads }) =>
  [...units, loads > 0 && count(loads, "load")].filter(Boolean).join(", ");

function draw(statuses) {
  const rows = statuses.filter((each) => !isTotalled(each) || gaps(each) > 0 || lacks(each));
  const closing = (each) =>
    !isTotalled(each) && !each.closed_off && button("Close off", () => closeOff(each.day));
  const columns = [
    ["Trading day", ({ day }) => pageLink(longDay(day), "meter-data", { day })],
    ["State", state],
    rows.some(lacks) && ["Incomplete", lacks, "prose"],
    hasRole("market_operator") && ["", closing, "number"],
  ];
  const none = statuses.length ? "Every day has all its data." : "No trading day has ended yet.";
  const note = statuses.length > 0 && `Of those that have ended, from ${longDay(statuses[0].day)}`;
  return card({ title: "Days that lack data", note, wide: true }, table(columns, rows, none));
}

const closeOff = (day) =>
  ask({
    title: "Close off meter data",
    note: "These days are then totalled and priced with substitutes for what is missing. Readings that come later correct them. It cannot be undone.",
    fields: [
      { name: "first_day", label: "From", type: "date", value: day, half: true },
      { name: "last_day", label: "To", type: "date", value: day, half: true },
    ],
    verb: "Close off",
    done: "The days are closed off.",
    submit: (days) => post("/v1/metering/close-offs", days),
  });
