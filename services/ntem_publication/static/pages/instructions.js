// What units have been told to do, and what they are scheduled to do next.

import { chosenDay, currentDay, dayPicker, liveDay } from "../lib/address.js";
import { all, dayReport, get, list, path, post } from "../lib/api.js";
import { unitMap } from "../lib/charts.js";
import { count, mw, words } from "../lib/format.js";
import { EVERY, live, refreshAll } from "../lib/live.js";
import { TRADERS, hasRole } from "../lib/session.js";
import { clock, inDarwin, period, when } from "../lib/time.js";
import { badge, button, card, empty, heading, table, toast } from "../lib/widgets.js";
import { departures, loadDepartures } from "../panels/departures.js";
import { endInterruption } from "../tasks/system-control.js";
import { cannotComply, reportTrip } from "../tasks/unit-failures.js";

const MOST_TOGETHER = 1000;

export default function (overview) {
  const day = chosenDay(currentDay(overview));
  const url = path`/v1/dispatch/days/${day}`;
  const loadSchedule = async () => ((await dayReport(day)).scheduled ? get(`${url}/schedule`) : {});
  const loadOrders = () =>
    all({
      given: list(`${url}/instructions`),
      waiting: list(`${url}/unacknowledged`),
      failed: list(`${url}/cannot-comply`),
    });
  const report = hasRole(TRADERS) && button("Report a trip", () => reportTrip(day));
  return [
    heading("Instructions", liveDay(day, overview), report, dayPicker(day)),
    live(EVERY.live, () => loadDepartures(day), departures),
    live(EVERY.live, () => list(`${url}/trips`), trips),
    live(EVERY.live, loadOrders, (orders) => instructions(day, orders)),
    live(EVERY.live, loadSchedule, schedule),
    live(EVERY.live, () => list(`${url}/log`), log),
  ];
}

function instructions(day, { given, waiting, failed }) {
  const refused = new Set(failed.map((each) => `${each.interval} ${each.version} ${each.unit}`));
  const open = new Set(
    waiting.map(({ interval, instruction }) => `${interval} ${instruction.unit}`),
  );
  const rows = given
    .toReversed()
    .flatMap(({ interval, version, stands_from, issued_at, instructions: orders }) =>
      orders.map((order) => ({ day, interval, version, stands_from, issued_at, ...order })),
    );
  const times = ({ interval, stands_from }) => [
    period(interval, interval),
    stands_from && [" ", badge(`Reissued ${inDarwin(stands_from).slice(11, 16)}`, "warn")],
  ];
  const answered = ({ interval, version, unit }) => {
    if (refused.has(`${interval} ${version} ${unit}`)) return badge("Cannot comply", "bad");
    return open.has(`${interval} ${unit}`) ? "Not yet" : badge("Yes", "good");
  };
  const answer = (row) =>
    row.interval === rows[0].interval && button("Cannot comply", () => cannotComply(row));
  const acknowledge = async () => {
    const acknowledgements = waiting
      .slice(-MOST_TOGETHER)
      .map(({ interval, version, instruction: { unit } }) => ({ day, interval, version, unit }));
    await post("/v1/dispatch/acknowledgements/batch", { acknowledgements });
    toast(`${count(acknowledgements.length, "instruction")} acknowledged.`);
    refreshAll();
  };
  const columns = [
    ["Darwin time", times],
    ["Issued", (row) => clock(row.issued_at)],
    ["Unit", (row) => row.unit],
    ["Action", (row) => (row.action === "run" ? "Run" : badge(words(row.action), "warn"))],
    ["Reason", (row) => words(row.reason)],
    ["Output, MW", (row) => mw(row.mw), "number"],
    ["Raise, MW", (row) => mw(row.raise_mw), "number"],
    ["Regulating, MW", (row) => mw(row.regulating_mw), "number"],
    ["Acknowledged", answered, "number"],
    hasRole(TRADERS) && ["", answer, "number"],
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

function trips(logged) {
  const end = (trip) =>
    !trip.end &&
    button("End", () =>
      endInterruption({ url: "/v1/dispatch/trips", name: `Trip of ${trip.unit}`, logged: trip }),
    );
  const columns = [
    ["Unit", (each) => each.unit],
    ["From", (each) => when(each.start)],
    ["Until", (each) => (each.end ? when(each.end) : badge("In force", "warn"))],
    ["Still available, MW", (each) => mw(each.available_mw), "number"],
    hasRole(TRADERS) && ["", end, "number"],
  ];
  return logged.length > 0 && card({ title: "Trips", wide: true }, table(columns, logged));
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
      ({ kind, reason }) =>
        kind === "constrained" ? `Held for ${words(reason).toLowerCase()}` : words(kind),
    ],
  ];
  const inOrder = entries.toSorted((a, b) => a.start.localeCompare(b.start));
  return card(
    { title: "Dispatch log", note: "Trips, and the starts and constraints that bear on the price" },
    table(columns, inOrder, "Nothing is logged for this day."),
  );
}
