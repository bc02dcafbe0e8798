// What units have been told to do, and what they are scheduled to do next.

import { chosenDay, currentDay, dayPicker } from "../lib/address.js";
import { all, dayReport, get, list, path, post } from "../lib/api.js";
import { unitMap } from "../lib/charts.js";
import { count, mw, words } from "../lib/format.js";
import { EVERY, live, refreshAll } from "../lib/live.js";
import { TRADERS, hasRole } from "../lib/session.js";
import { longDay, period, when } from "../lib/time.js";
import { badge, button, card, empty, heading, table, toast } from "../lib/widgets.js";
import { departures, loadDepartures } from "../panels/departures.js";

export default function (overview) {
  const day = chosenDay(currentDay(overview));
  const url = path`/v1/dispatch/days/${day}`;
  const loadSchedule = async () => ((await dayReport(day)).scheduled ? get(`${url}/schedule`) : {});
  const loadOrders = () =>
    all({ given: list(`${url}/instructions`), waiting: list(`${url}/unacknowledged`) });
  return [
    heading("Instructions", `For ${longDay(day)}, updating live`, dayPicker(day)),
    live(EVERY.live, () => loadDepartures(day), departures),
    live(EVERY.live, loadOrders, (orders) => instructions(day, orders)),
    live(EVERY.live, loadSchedule, schedule),
    live(EVERY.live, () => list(`${url}/log`), log),
  ];
}

function instructions(day, { given, waiting }) {
  const open = new Set(
    waiting.map(({ interval, instruction }) => `${interval} ${instruction.unit}`),
  );
  const rows = given
    .toReversed()
    .flatMap(({ interval, instructions: orders }) =>
      orders.map((order) => ({ interval, ...order })),
    );
  const acknowledge = async () => {
    for (const { interval, version, instruction } of waiting) {
      await post("/v1/dispatch/acknowledgements", {
        day,
        interval,
        version,
        unit: instruction.unit,
      });
    }
    toast(`${count(waiting.length, "instruction")} acknowledged.`);
    refreshAll();
  };
  const columns = [
    ["Darwin time", (row) => period(row.interval, row.interval)],
    ["Unit", (row) => row.unit],
    ["Action", (row) => (row.action === "run" ? "Run" : badge(words(row.action), "warn"))],
    ["Reason", (row) => words(row.reason)],
    ["Output, MW", (row) => mw(row.mw), "number"],
    ["Raise, MW", (row) => mw(row.raise_mw), "number"],
    ["Regulating, MW", (row) => mw(row.regulating_mw), "number"],
    [
      "Acknowledged",
      (row) => (open.has(`${row.interval} ${row.unit}`) ? "Not yet" : badge("Yes", "good")),
      "number",
    ],
  ];
  const controls =
    hasRole(TRADERS) &&
    waiting.length > 0 &&
    button(`Acknowledge ${waiting.length}`, acknowledge, { class: "primary" });
  return card(
    { title: "Dispatch instructions", note: "Latest first", wide: true, controls },
    table(columns, rows, "There are no instructions for this day."),
  );
}

function schedule(plans) {
  const title = "Pre-dispatch schedule";
  const units = Object.entries(plans).map(([unit, plan]) => [unit, plan.mw]);
  if (!units.length) return card({ title }, empty("Nothing is scheduled for this day."));
  return unitMap({
    title,
    note: "The latest plan for the whole day",
    units: Object.fromEntries(units),
  });
}

function log(entries) {
  const columns = [
    ["From", (each) => when(each.start)],
    ["Until", (each) => each.end && when(each.end)],
    ["Unit", (each) => each.unit],
    [
      "Entry",
      (each) => (each.kind === "start" ? "Start" : `Held for ${words(each.reason).toLowerCase()}`),
    ],
  ];
  const inOrder = entries.toSorted((a, b) => a.start.localeCompare(b.start));
  return card(
    { title: "Dispatch log", note: "Starts and constraints, which bear on the price" },
    table(columns, inOrder, "Nothing is logged for this day."),
  );
}
