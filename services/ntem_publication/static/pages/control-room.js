// The market as it runs, and the day's actions.

import { chosenDay, currentDay, dayPicker, liveDay } from "../lib/address.js";
import { dayReport, get } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { EVERY, live } from "../lib/live.js";
import { CONTROLLERS, hasRole } from "../lib/session.js";
import { button, heading, stats } from "../lib/widgets.js";
import { clockAlarms, loadClockAlarms } from "../panels/clock.js";
import { decisions, loadDecisions } from "../panels/decisions.js";
import { departures, loadDepartures } from "../panels/departures.js";
import * as gates from "../panels/gate.js";
import { loadMeterDays, loadServices, meterDays, services } from "../panels/health.js";
import { interruptions, loadInterruptions } from "../panels/interruptions.js";
import { steamWithoutTurbines } from "../panels/security.js";
import * as system from "../panels/system.js";
import { announce } from "../tasks/announcements.js";
import { logByHand } from "../tasks/dispatch-log.js";
import { invokeConstraintSet, logLineOutage, logTrip, override } from "../tasks/interruptions.js";
import { issueStatements } from "../tasks/statements.js";
import * as control from "../tasks/system-control.js";

const readMarket = () => get("/v1/public/market");

export default function (overview) {
  const day = chosenDay(currentDay(overview));
  const loadRules = async () => (await dayReport(day)).rules;
  const loadUnended = async () =>
    (await loadInterruptions(day)).filter((each) => each.state !== "ended" || day < overview.today);
  const gate = live(EVERY.live, readMarket, gates.countdown);
  const drawSystem = (state) => [
    stats(gate, system.systemFigures(state)),
    steamWithoutTurbines(state.security),
    system.systemCharts(state),
    system.bindingConstraints(state),
  ];
  return [
    heading("Control room", liveDay(day, overview), dayPicker(day)),
    hasRole(CONTROLLERS) && live(EVERY.live, loadRules, (rules) => actions(day, overview, rules)),
    live(EVERY.live, loadClockAlarms, clockAlarms),
    live(EVERY.live, () => loadDepartures(day), departures),
    live(EVERY.live, loadUnended, interruptions),
    live(EVERY.live, () => system.loadSystem(day), drawSystem),
    live(EVERY.live, loadDecisions, decisions),
    live(EVERY.live, gates.loadOutstanding, gates.outstanding),
    live(EVERY.minute, gates.loadLastGate, (days) => gates.missedGate("Missed the last gate", days)),
    live(EVERY.live, loadMeterDays, meterDays),
    live(EVERY.live, loadServices, services),
  ];
}

const actions = (day, { today }, rules) =>
  h(
    "div.tools.wide",
    { role: "group", "aria-label": "Actions" },
    button("Log a trip", () => logTrip(day), { class: "primary" }),
    button("Log a line outage", logLineOutage),
    button("Override a unit", () => override(day)),
    button("Invoke a constraint set", () => invokeConstraintSet()),
    button("Log a start or constraint", () => logByHand(day, today)),
    rules?.out_of_hours_notices &&
      button("Log an out-of-hours notice", () => control.giveNotice(day)),
    rules?.revised_offers && button("Republish pre-dispatch", () => control.republish(day)),
    button("Post an incident", () => announce("incidents", { day })),
    button("Post a notice", () => announce("notices", { day })),
    hasRole("market_operator") && button("Issue statements", issueStatements),
  );
