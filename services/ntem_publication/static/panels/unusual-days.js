// Days on which a figure was far outside its recent range, with the inputs that caused it.

import { pageLink } from "../lib/address.js";
import { h } from "../lib/dom.js";
import { count, money, words } from "../lib/format.js";
import { hasRole } from "../lib/session.js";
import { longDay, when } from "../lib/time.js";
import { badge, button, card, table } from "../lib/widgets.js";
import { reviewDay } from "../tasks/statements.js";

const DAYS_IN_FULL = 5;

const figureName = ({ figure, participant }) =>
  participant ? `${participant}, ${figure.replaceAll("_", " ")}` : words(figure);

const cause = ({ kind, detail, source }) =>
  h(
    "p",
    {},
    h("b", {}, `${words(kind)}: `),
    `${detail}. `,
    source &&
      h("span.note", {}, `${source.actor}, ${when(source.recorded_at)}, ${source.topic} ${source.seq}`),
  );

function awaitingReview({ flag, review }) {
  const columns = [
    ["Figure", figureName],
    ["Was", (each) => money(each.value), "number"],
    ["Usually", (each) => money(each.usual), "number"],
    ["Caused by", (each) => each.causes.map(cause), "prose"],
  ];
  const controls = [
    pageLink("Explain the day", "disputes", { day: flag.day }),
    hasRole("market_operator") && button("Mark as reviewed", () => reviewDay(flag)),
  ];
  const note = review
    ? "It has changed since it was reviewed"
    : "Look into it before the month goes final";
  return card(
    { title: `Unusual day: ${longDay(flag.day)}`, note, wide: true, controls },
    table(columns, flag.figures),
  );
}

export function unusualDays(days) {
  const open = days.filter((each) => each.state === "open");
  const state = ({ state }) => badge(words(state), state === "open" ? "bad" : "good");
  const outcome = ({ state, review, reviewed_by }) => {
    if (state === "cleared") return "A correction brought it back into range.";
    return review && [review.conclusion, h("p.note", {}, reviewed_by)];
  };
  const columns = [
    ["Day", ({ flag }) => longDay(flag.day)],
    ["Flagged", ({ flag }) => flag.figures.map(figureName).join("; "), "prose"],
    ["State", state],
    ["Conclusion", outcome, "prose"],
  ];
  const note = `Far outside their recent range; ${count(open.length, "day")} to review`;
  return [
    card(
      { title: "Unusual days", note, wide: true },
      table(columns, days.toReversed(), "No day has been flagged."),
    ),
    open.slice(0, DAYS_IN_FULL).map(awaitingReview),
  ];
}
