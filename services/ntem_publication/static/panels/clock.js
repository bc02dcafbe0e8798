// A wall clock that the services do not trust.

import { post } from "../lib/api.js";
import { ask, moment } from "../lib/forms.js";
import { hasRole } from "../lib/session.js";
import { badge, button, card, table } from "../lib/widgets.js";
import { loadServices } from "./health.js";

/** Services on one machine say the same, and share a row. */
export async function loadClockAlarms() {
  const alarms = (await loadServices()).map(({ status }) => status?.clock_alarm);
  return [...new Set(alarms.filter(Boolean))];
}

/** Nothing is shown while all is well. */
export function clockAlarms(alarms) {
  const sentence = (alarm) => `${alarm[0].toUpperCase()}${alarm.slice(1)}.`;
  const controls = [
    badge("Clock in doubt", "bad"),
    hasRole("market_operator") && button("Confirm the time", confirmTime),
  ];
  return (
    alarms.length > 0 &&
    card(
      { title: "Clock alarm", controls, wide: true },
      table([["What was found", sentence, "prose"]], alarms),
    )
  );
}

/** The field starts blank: the point is that the operator looks at another clock. */
const confirmTime = () =>
  ask({
    title: "Confirm the time",
    note:
      "Do this only if the wall clock is right. The market moves to its time, and whatever " +
      "then falls due is done for good: gates close, and prices are published.",
    fields: [moment("time", "The time now", { half: false })],
    verb: "Confirm",
    submit: (stated) => post("/v1/standing/clock/confirmation", stated),
    done: "The time is confirmed.",
  });
