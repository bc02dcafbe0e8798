// Market notices and incident reports.

import { list } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { EVERY, live } from "../lib/live.js";
import { CONTROLLERS, hasRole } from "../lib/session.js";
import { longDay } from "../lib/time.js";
import { button, card, empty, fileLink, heading, tools } from "../lib/widgets.js";
import { announce } from "../tasks/announcements.js";

export default function ({ today }) {
  const mayPost = hasRole(CONTROLLERS);
  const board = (kind, title, whenEmpty) => {
    const entry = (each) =>
      h(
        "article",
        {},
        h("h3", {}, each.title),
        h("span.note", {}, `${longDay(each.day)} · ${each.reference}`),
        h("p", {}, each.text),
        mayPost && tools(button("Amend", () => announce(kind, each), { class: "link" })),
      );
    const controls = fileLink("CSV", `/v1/public/${kind}.csv`);
    const draw = (posted) =>
      card({ title, controls }, posted.length ? posted.map(entry) : empty(whenEmpty));
    return live(EVERY.minute, () => list(`/v1/public/${kind}`), draw);
  };
  return [
    heading(
      "Notices and incidents",
      "From the Market Operator and System Control, newest first",
      mayPost && button("Post a notice", () => announce("notices", { day: today })),
      mayPost && button("Post an incident", () => announce("incidents", { day: today })),
    ),
    board("notices", "Market notices", "There are no market notices."),
    board("incidents", "Incident reports", "No incident has been reported."),
  ];
}
