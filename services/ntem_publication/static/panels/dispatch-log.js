// The lines of the dispatch log, and the ramps that System Control has ruled on.

import { words } from "../lib/format.js";
import { CONTROLLERS, hasRole } from "../lib/session.js";
import { when } from "../lib/time.js";
import { button, card, table, tools } from "../lib/widgets.js";
import * as tasks from "../tasks/dispatch-log.js";

/** With the `day`, each line can be corrected. */
export function logLines(lines, look, day = null) {
  const steps = (line) =>
    tools(
      button("Correct", () => tasks.correctLine(day, line)),
      button("Withdraw", () => tasks.withdrawLine(line)),
    );
  const columns = [
    ["From", (each) => when(each.start)],
    ["Until", (each) => each.end && when(each.end)],
    ["Unit", (each) => each.unit],
    ["Entry", tasks.entryOf],
    day && hasRole(CONTROLLERS) && ["", steps],
  ];
  const inOrder = lines.toSorted((a, b) => a.start.localeCompare(b.start));
  return card(look, table(columns, inOrder, "Nothing is logged for this day."));
}

export function ramps(logged, controls) {
  const steps = (ramp) =>
    tools(
      button("Correct", () => tasks.correctRamp(ramp)),
      ramp.excludes != null && button("Withdraw", () => tasks.withdrawRamp(ramp)),
    );
  const columns = [
    ["When", (each) => when(each.at)],
    ["Unit", (each) => each.unit],
    ["Ramp", (each) => words(each.direction)],
    ["Kept from the price", (each) => tasks.RAMP_RULINGS[each.excludes ?? ""]],
    hasRole(CONTROLLERS) && ["", steps],
  ];
  return card(
    { title: "Ramps", wide: true, controls },
    table(columns, logged, "None is logged, so the rule finds them from output."),
  );
}
