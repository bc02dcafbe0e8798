// What units have been told to do, and what they are scheduled to do next.

import { chosenDay, currentDay, dayPicker, here, liveDay } from "../lib/address.js";
import { dayReport, get, list, path, post, takeReceipt } from "../lib/api.js";
import { unitMap } from "../lib/charts.js";
import { addressChoice } from "../lib/choices.js";
import { count, mw, words } from "../lib/format.js";
import { EVERY, live, refreshAll } from "../lib/live.js";
import { CONTROLLERS, TRADERS, hasRole } from "../lib/session.js";
import { clock, intervalOf, period } from "../lib/time.js";
import { badge, button, card, empty, heading, table, toast, tools } from "../lib/widgets.js";
import { departures, loadDepartures } from "../panels/departures.js";
import { logLines } from "../panels/dispatch-log.js";
import { interruptions, loadInterruptions } from "../panels/interruptions.js";
import { override } from "../tasks/interruptions.js";
import { marketNow, ownUnits } from "../tasks/system-control.js";
import { cannotComply, reportTrip } from "../tasks/unit-failures.js";

const MOST_TOGETHER = 1000;
const SHOWN = { "": "All instructions", unacknowledged: "Only unacknowledged" };
const LOG = {
  title: "Dispatch log",
  note: "Trips, and the starts and constraints that bear on the price",
};

export default async function (overview) {
  const day = chosenDay(currentDay(overview));
  const url = path`/v1/dispatch/days/${day}`;
  const { unit = "", show } = here().query;
  const onlyOpen = show === "unacknowledged";
  const isChosen = (name) => !unit || name === unit;
  const isShown = (row) => isChosen(row.unit) && (row.isOpen || !onlyOpen);
  const whenEmpty = `There are no ${onlyOpen ? "unacknowledged " : ""}instructions for ${
    unit ? `${unit} on ` : ""
  }this day.`;
  const names = new Set([...(await ownUnits(day)).map((each) => each.unit), unit].filter(Boolean));
  const filters = [
    addressChoice("unit", "Unit", [["", "All units"], ...[...names].map((e) => [e, e])], unit),
    addressChoice("show", "Show", Object.entries(SHOWN), onlyOpen ? show : ""),
  ];
  const loadSchedule = async () => ((await dayReport(day)).scheduled ? get(`${url}/schedule`) : {});
  const loadLog = async () => (await list(`${url}/log`)).filter((each) => isChosen(each.unit));
  const loadShown = async () => (await loadOrders(day)).filter(isShown);
  const report = hasRole(TRADERS) && button("Report a trip", () => reportTrip(day));
  return [
    heading("Instructions", liveDay(day, overview), report, filters, dayPicker(day)),
    live(EVERY.live, () => loadDepartures(day), departures),
    live(EVERY.live, () => loadInterruptions(day, ["trips", "overrides"]), interruptions),
    live(EVERY.live, loadShown, (rows) => instructions(rows, whenEmpty)),
    live(EVERY.live, loadSchedule, (plans) => schedule(plans, isChosen)),
    live(EVERY.live, loadLog, (lines) => logLines(lines, LOG)),
  ];
}

/** Latest first. Answers are read after the instructions, so that a new one is never taken as seen. */
async function loadOrders(day) {
  const url = path`/v1/dispatch/days/${day}`;
  const given = await list(`${url}/instructions`);
  const waiting = await list(`${url}/unacknowledged`);
  const [failed, now] = await Promise.all([list(`${url}/cannot-comply`), marketNow()]);
  const refused = new Set(failed.map((each) => `${each.interval} ${each.version} ${each.unit}`));
  const open = new Set(waiting.map((each) => `${each.interval} ${each.instruction.unit}`));
  return given.toReversed().flatMap(({ interval, version, stands_from, issued_at, instructions }) =>
    instructions.map((order) => ({
      ...{ day, interval, version, stands_from, issued_at, ...order },
      isOpen: open.has(`${interval} ${order.unit}`),
      isRefused: refused.has(`${interval} ${version} ${order.unit}`),
      isUnderWay: interval === intervalOf(day, now),
    })),
  );
}

/** These versions of these instructions, and no others. */
async function acknowledge(rows) {
  const answers = rows.map(({ day, interval, version, unit }) => ({ day, interval, version, unit }));
  const whole = { events: [], warnings: [], notes: [] };
  try {
    while (answers.length) {
      const acknowledgements = answers.splice(0, MOST_TOGETHER);
      const receipt = await post("/v1/dispatch/acknowledgements/batch", { acknowledgements });
      for (const part in whole) whole[part].push(...receipt[part]);
    }
    takeReceipt();
    toast(({ events }) => `${count(events.length, "instruction")} acknowledged.`, whole);
  } finally {
    refreshAll();
  }
}

function instructions(rows, whenEmpty) {
  const issued = ({ issued_at, stands_from }) =>
    stands_from ? badge(`Reissued ${clock(stands_from)}`, "warn") : clock(issued_at);
  const answered = ({ isRefused, isOpen }) => {
    if (isRefused) return badge("Cannot comply", "bad");
    return isOpen ? "Not yet" : badge("Yes", "good");
  };
  const step = (row) =>
    hasRole(TRADERS)
      ? button("Cannot comply", () => cannotComply(row))
      : button("Override", () => override(row.day, row));
  const columns = [
    ["Darwin time", (row) => period(row.interval, row.interval)],
    ["Issued", issued],
    ["Unit", (row) => row.unit],
    ["Action", (row) => (row.action === "run" ? "Run" : badge(words(row.action), "warn"))],
    ["Reason", (row) => words(row.reason)],
    ["Output, MW", (row) => mw(row.mw), "number"],
    ["Raise, MW", (row) => mw(row.raise_mw), "number wrapped"],
    ["Regulating, MW", (row) => mw(row.regulating_mw), "number wrapped"],
    ["Acknowledged", answered, "number"],
    hasRole(TRADERS, CONTROLLERS) && ["", (row) => row.isUnderWay && tools(step(row))],
  ];
  const open = rows.filter((row) => row.isOpen);
  const controls =
    hasRole(TRADERS) &&
    open.length > 0 &&
    button(`Acknowledge ${open.length}`, () => acknowledge(open), { class: "primary" });
  return card(
    { title: "Dispatch instructions", note: "Latest first", wide: true, controls },
    table(columns, rows, whenEmpty),
  );
}

function schedule(plans, isChosen) {
  const title = "Pre-dispatch schedule";
  const units = Object.keys(plans).filter(isChosen);
  if (!units.length) return card({ title }, empty("Nothing is scheduled for this day."));
  return unitMap({
    title,
    note: "The latest plan for the whole day",
    units: Object.fromEntries(units.map((unit) => [unit, plans[unit].mw])),
  });
}
