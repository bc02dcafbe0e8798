// A trading day's events, one at a time in the order in which they were recorded.

import { get, list, path } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { EVERY, live } from "../lib/live.js";
import { BODIES, hasRole } from "../lib/session.js";
import { when } from "../lib/time.js";
import { button, card, empty, facts, tools } from "../lib/widgets.js";
import { eventName } from "./evidence.js";

const title = "The day's events";

/** JSON, with each list of plain values run together. */
const laidOut = (data) =>
  JSON.stringify(data, null, 2).replace(/\[\n[^[\]{}]*\]/g, (list) => list.replace(/\n */g, " "));

/** `whatIfWithout`, if given, is offered for each event that came from outside the platform. */
export function dayEvents(day, whatIfWithout) {
  const url = path`/v1/disputes/days/${day}/events`;
  const draw = (events) =>
    events.length
      ? stepper(url, events, whatIfWithout)
      : card({ title, wide: true }, empty("Nothing has happened yet."));
  return live(EVERY.once, () => list(url), draw);
}

function stepper(url, events, whatIfWithout) {
  const [summary, data] = [h("div.stack", { "aria-live": "polite" }), h("div")];
  const slider = h("input", {
    type: "range",
    min: 0,
    max: events.length - 1,
    value: 0,
    "aria-label": "Event",
    oninput: () => describe(),
    onchange: () => go(slider.valueAsNumber),
  });
  const describe = () => {
    const event = events[slider.value];
    const without = whatIfWithout && !event.calculation;
    fill(data);
    fill(
      summary,
      h("h3", {}, `${slider.valueAsNumber + 1} of ${events.length}: ${eventName(event.type)}`),
      facts({
        About: event.key || null,
        Recorded: when(event.recorded_at),
        [event.calculation ? "Calculation" : "Sent by"]: event.calculation ?? event.actor,
        "Place in the log": `${event.topic} ${event.seq}`,
        Hash: h("code", {}, event.hash),
      }),
      without && tools(button("What if this had not happened?", () => whatIfWithout(event))),
    );
  };
  const go = (index) => {
    slider.value = index;
    describe();
    if (!hasRole(BODIES)) return;
    const load = () => get(url, { data: true, offset: slider.value, limit: 1 });
    const draw = ([event]) => h("pre", { tabindex: 0 }, laidOut(event.data));
    fill(data, live(EVERY.once, load, draw));
  };
  const step = (label, by) => button(label, () => go(slider.valueAsNumber + by));
  const kinds = [...new Set(events.map((each) => each.type))].sort();
  const jump = h(
    "select",
    { "aria-label": "Go to the first event of a kind" },
    h("option", { value: "" }, "Go to…"),
    kinds.map((type) => h("option", { value: type }, eventName(type))),
  );
  jump.addEventListener(
    "change",
    () => jump.value && go(events.findIndex((each) => each.type === jump.value)),
  );
  go(0);
  return card(
    { title, note: "In the order in which they were recorded", wide: true },
    tools(step("Previous", -1), step("Next", 1), jump),
    slider,
    h("div.pair", {}, summary, data),
  );
}
