// Open alarms: the first few at the head of every page, and all of them on their own.

import { pageLink } from "../lib/address.js";
import { Problem, list, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { ask } from "../lib/forms.js";
import { CONTROLLERS, hasRole } from "../lib/session.js";
import { whenInYear } from "../lib/time.js";
import { badge, button, tools } from "../lib/widgets.js";
import { entryFor } from "../menu.js";

const AT_THE_HEAD = 3;

/** No answer is not the same as no alarm. */
export const loadAlarms = () =>
  list("/v1/alarms").catch(({ message }) => {
    throw new Problem(`Alarms cannot be read, so some may be open. ${message}`);
  });

/** Those that nobody has in hand come first. */
export function banner(alarms) {
  const inOrder = alarms.toSorted((a, b) => Number(!!a.acknowledged) - Number(!!b.acknowledged));
  const more = alarms.length - AT_THE_HEAD;
  return [
    inOrder.slice(0, AT_THE_HEAD).map(alarmRow),
    more > 0 && h("p.more", {}, pageLink(`${more} more open`, "feed")),
  ];
}

export function alarmRow(alarm) {
  const { serious, message, advice, since, acknowledged: taken, page, day } = alarm;
  const entry = entryFor(page);
  const inHand = taken && `${taken.by} has it in hand. ${taken.note ?? ""}`;
  return h(
    "div.alarm",
    { class: serious && !taken && "serious" },
    badge(serious ? "Serious" : "Warning", serious ? "bad" : "warn"),
    h("p", {}, h("b", {}, message), ` Since ${whenInYear(since)}. `, inHand || advice),
    tools(
      hasRole(entry?.roles ?? []) && pageLink(entry.title, page, day ? { day } : {}),
      !taken && hasRole(CONTROLLERS) && button("Acknowledge", () => acknowledge(alarm)),
    ),
  );
}

const acknowledge = ({ id, message, advice }) =>
  ask({
    title: "Acknowledge the alarm",
    note: `${message} ${advice}`,
    fields: [{ name: "note", label: "Note, for the other market bodies", optional: true }],
    verb: "Acknowledge",
    done: "The alarm is acknowledged.",
    submit: (values) => post("/v1/alarms/acknowledgements", { id, ...values }),
  });
