// A day's record: what System Control and the engine logged, and what was decided.

import { chosenDay, currentDay, dayPicker, liveDay } from "../lib/address.js";
import { all, dayReport, list, path } from "../lib/api.js";
import { EVERY, live } from "../lib/live.js";
import { CONTROLLERS, hasRole } from "../lib/session.js";
import { intervalStart } from "../lib/time.js";
import { button, heading } from "../lib/widgets.js";
import { decided, loadDecided } from "../panels/decisions.js";
import { logLines, ramps } from "../panels/dispatch-log.js";
import { interruptions, loadInterruptions } from "../panels/interruptions.js";
import { logByHand, logRamp } from "../tasks/dispatch-log.js";

export default function (overview) {
  const day = chosenDay(currentDay(overview));
  const url = path`/v1/dispatch/days/${day}`;
  const adding = (label, task) =>
    hasRole(CONTROLLERS) && button(label, () => task(day, overview.today));
  const loadRamps = () =>
    all({ rules: dayReport(day).then((each) => each.rules), logged: list(`${url}/ramps`) });
  const drawRamps = ({ rules, logged }) =>
    (logged.length > 0 || (rules && !rules.central_commitment)) &&
    ramps(logged, adding("Log a ramp", logRamp));
  const isOfTheDay = ({ kind, end }) =>
    kind !== "trip" && (!end || Date.parse(end) > intervalStart(day, 1));
  const drawLines = (lines) =>
    logLines(
      lines.filter(isOfTheDay),
      {
        title: "Starts and constraints",
        note: "A start bears its cost, and a unit that is held cannot set the price",
        wide: true,
        controls: adding("Log a start or constraint", logByHand),
      },
      day,
    );
  return [
    heading("Dispatch log", liveDay(day, overview), dayPicker(day)),
    live(EVERY.live, () => list(`${url}/log`), drawLines),
    live(EVERY.live, loadRamps, drawRamps),
    live(EVERY.live, () => loadInterruptions(day), interruptions),
    live(EVERY.live, () => loadDecided(day), decided),
  ];
}
