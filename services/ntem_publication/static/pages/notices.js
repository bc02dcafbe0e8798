// Market notices and incident reports.

import { list } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { EVERY, live } from "../lib/live.js";
import { CONTROLLERS, hasRole } from "../lib/session.js";
import { longDay, when } from "../lib/time.js";
import { badge, button, card, empty, fileLink, heading, tools } from "../lib/widgets.js";
import { announce, withdraw } from "../tasks/announcements.js";

export default function ({ today }) {
  const mayPost = hasRole(CONTROLLERS);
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

function board(kind, title, whenEmpty) {
  const controls = fileLink("CSV", `/v1/public/${kind}.csv?include_withdrawn=true`);
  const draw = (posted) =>
    card({ title, controls }, posted.length ? posted.map((e) => entry(kind, e)) : empty(whenEmpty));
  return live(EVERY.minute, () => list(`/v1/public/${kind}`, { include_withdrawn: true }), draw);
}

function entry(kind, posted) {
  const { reference, day, title, text, withdrawn, posted_at, amended_at, withdrawn_at } = posted;
  const action = (label, task) => button(label, () => task(kind, posted), { class: "link" });
  const actions = withdrawn
    ? action("Post it again", announce)
    : [action("Amend", announce), action("Withdraw", withdraw)];
  return h(
    "article",
    {},
    h("h3", {}, title),
    h("span.note", {}, `${reference} · For ${longDay(day)} · Posted ${when(posted_at)}`),
    (amended_at || withdrawn) &&
      tools(
        amended_at && badge(`Amended ${when(amended_at)}`, "warn"),
        withdrawn && badge(`Withdrawn ${when(withdrawn_at)}`, "bad"),
      ),
    !withdrawn && h("p", {}, text),
    hasRole(CONTROLLERS) && tools(actions),
  );
}
