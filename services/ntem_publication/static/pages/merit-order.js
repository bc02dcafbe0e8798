// The merit order of any interval, and who missed the day's gate.

import { chosenDay, currentDay, dayPicker, here, liveDay } from "../lib/address.js";
import { addressChoice } from "../lib/choices.js";
import { EVERY, live } from "../lib/live.js";
import { INTERVALS, intervalOf, period } from "../lib/time.js";
import { heading } from "../lib/widgets.js";
import { loadMissed, missedGate } from "../panels/gate.js";
import { intervalDetail, loadSystem } from "../panels/system.js";

export default function (overview) {
  const day = chosenDay(currentDay(overview));
  const chosen = INTERVALS.find((each) => each === Number(here().query.interval));
  const isToday = INTERVALS.includes(intervalOf(day, overview.now));
  const options = [
    ["", isToday ? "The interval under way" : "The peak"],
    ...INTERVALS.map((each) => [each, period(each, each)]),
  ];
  const interval = addressChoice("interval", "Interval", options, chosen ?? "");
  const drawGate = (gates) => missedGate("Missed this day's gate", gates);
  return [
    heading("Merit order", liveDay(day, overview), interval, dayPicker(day)),
    live(EVERY.live, () => loadSystem(day), (state) => intervalDetail({ ...state, chosen })),
    live(EVERY.minute, async () => [await loadMissed(day)].filter(Boolean), drawGate),
  ];
}
