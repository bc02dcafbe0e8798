// Queries on draft statements, with their answers.

import { h } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { hasRole } from "../lib/session.js";
import { monthName, shortDay } from "../lib/time.js";
import { badge, button, card, table } from "../lib/widgets.js";
import { answerQuery } from "../tasks/statements.js";

export function queries(raised) {
  const about = ({ query: { month, line, day, interval } }) =>
    [
      day ? shortDay(day) : monthName(month),
      interval && `interval ${interval}`,
      line && words(line),
    ]
      .filter(Boolean)
      .join(", ");
  const state = ({ query, answer }) => {
    if (answer) return answer.upheld ? badge("Upheld", "good") : badge("Not upheld");
    return hasRole("market_operator")
      ? button("Answer", () => answerQuery(query))
      : badge("Open", "warn");
  };
  const columns = [
    ["From", ({ query }) => query.participant],
    ["About", about],
    [
      "Question and answer",
      ({ query, answer }) => [query.question, h("p.note", {}, answer?.answer)],
      "prose",
    ],
    ["State", state],
  ];
  return card(
    { title: "Queries", wide: true },
    table(columns, raised.toReversed(), "No query has been raised."),
  );
}
