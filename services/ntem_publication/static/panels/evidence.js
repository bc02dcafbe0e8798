// The events and meter files that a figure rests on.

import { h } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { when } from "../lib/time.js";
import { table } from "../lib/widgets.js";

/** `DispatchInstructed` as "Dispatch instructed". */
export const eventName = (type) =>
  type.replace(/(?<!^)[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);

export function evidence({ events, meter_files: files }) {
  const columns = [
    ["Event", (each) => eventName(each.type)],
    ["About", (each) => each.key],
    ["Recorded", (each) => when(each.recorded_at)],
    ["Place in the log", (each) => h("code", {}, `${each.topic} ${each.seq}`)],
  ];
  return h(
    "details",
    {},
    h(
      "summary",
      {},
      `It rests on ${count(events.length, "event")} and ${count(files.length, "meter file")}`,
    ),
    h("p.note", {}, files.map((each) => each.name).join(", ")),
    table(columns, events),
  );
}
