// Statements, the timetable, queries and the prudential position.

import { pageLink } from "../lib/address.js";
import { list } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, dollars, money, total, words } from "../lib/format.js";
import { EVERY, live } from "../lib/live.js";
import { BODIES, hasRole } from "../lib/session.js";
import { dateOf, longDay, monthName, when } from "../lib/time.js";
import { badge, button, card, heading, stat, stats, table } from "../lib/widgets.js";
import { queries } from "../panels/queries.js";
import { unusualDays } from "../panels/unusual-days.js";
import { firstHolds, issueStatements, releaseMonth } from "../tasks/statements.js";

export default function () {
  const part = (name, draw, seconds = EVERY.minute) =>
    live(seconds, () => list(`/v1/settlement/${name}`), draw);
  const everyone = hasRole(BODIES);
  return [
    heading(
      "Settlement",
      "A positive amount is paid to the participant",
      hasRole("market_operator") &&
        button("Issue statements", issueStatements, { class: "primary" }),
    ),
    !everyone && part("prudentials", ([own]) => own && position(own)),
    part("statements", statements, EVERY.live),
    part("months", months),
    everyone && part("unusual-days", unusualDays),
    everyone && part("prudentials", positions),
    part("margin-calls", marginCalls),
    part("queries", queries),
  ];
}

const cover = ({ open_call: call, position: { shortfall } }) => {
  if (call) return badge(`Margin call, due ${longDay(call.due_on)}`, "bad");
  return shortfall > 0 ? badge("Short", "bad") : badge("Covered", "good");
};

function position(status) {
  const { exposure, credit_support, unpaid, accrued, projected } = status.position;
  return stats(
    stat("Prudential exposure", dollars(exposure), null, cover(status)),
    stat("Credit support", dollars(credit_support), null, "Held by the operator"),
    stat("Unpaid", dollars(unpaid), null, "Invoiced, with GST"),
    stat("Accrued", dollars(accrued), null, "Owed, and not yet billed"),
    stat("Projected", dollars(projected), null, "At the recent average"),
  );
}

function positions(statuses) {
  const amount = (name) => [words(name), (row) => money(row.position[name]), "number"];
  const columns = [
    ["Participant", (row) => row.position.participant],
    ["State", cover],
    ...["unpaid", "accrued", "projected", "exposure", "credit_support"].map(amount),
  ];
  const note = "Here a positive amount is owed to the operator";
  return card({ title: "Prudential positions", note, wide: true }, table(columns, statuses));
}

function marginCalls(calls) {
  const amount = (name) => [words(name), (call) => money(call.position[name]), "number"];
  const columns = [
    ["Called", (call) => when(call.called_at)],
    hasRole(BODIES) && ["On", (call) => call.position.participant],
    ["Due", (call) => longDay(call.due_on)],
    ...["exposure", "credit_support", "shortfall"].map(amount),
  ];
  const note = "As each stood when it was made. It is met by paying, or by more credit support";
  return (
    calls.length > 0 &&
    card({ title: "Margin calls", note, wide: true }, table(columns, calls.toReversed()))
  );
}

function statements(issued) {
  const link = ({ month, participant }) =>
    pageLink(`${participant}, ${monthName(month)}`, "statement", { month, participant });
  const columns = [
    ["Statement", link],
    [
      "Stage",
      (each) => [
        badge(words(each.stage), each.stage === "draft" ? "warn" : "good"),
        " ",
        each.virtual && badge("Virtual"),
      ],
    ],
    ["Total", (each) => money(total(each.lines.map((line) => line.amount))), "number"],
  ];
  const latestFirst = issued.toSorted((a, b) => b.month.localeCompare(a.month));
  return card(
    { title: "Statements", note: "The latest version of each", wide: true },
    table(columns, latestFirst, "None has been issued yet."),
  );
}

const releasable = (month) => hasRole("market_operator") && month.held_by_missing_load;

function months(statuses) {
  const state = (month) => {
    const { stage, final_held, holds, changed_since_billed, unusual_days } = month;
    if (final_held) return [badge("Final held", "bad"), h("p.note", {}, firstHolds(holds))];
    if (month.held_by_missing_load) return badge("Load data missing", "warn");
    if (unusual_days.length) return badge(count(unusual_days.length, "unusual day"), "bad");
    return changed_since_billed ? badge("Changed since billed", "warn") : words(stage ?? "trading");
  };
  const name = ({ month }) =>
    hasRole(BODIES) ? pageLink(monthName(month), "month-end", { month }) : monthName(month);
  const abns = ({ without_abn: names }) =>
    names.length > 0 && [" ", badge("ABN missing", "warn")];
  const columns = [
    ["Month", name],
    ["Draft due", (each) => dateOf(each.timetable.draft_at)],
    statuses.some((each) => each.timetable.queries_close_on) && [
      "Queries close",
      ({ timetable: { queries_close_on: day } }) => day && longDay(day),
    ],
    ["Final due", (each) => dateOf(each.timetable.final_at)],
    ["Stage", (each) => [state(each), abns(each)], "prose"],
    statuses.some(releasable) && [
      "",
      (each) => releasable(each) && button("Release", () => releaseMonth(each)),
    ],
  ];
  const note = hasRole(BODIES) ? "Choose a month for its checklist" : "Revisions follow the final";
  return card(
    { title: "Timetable", note, wide: true },
    table(columns, statuses.toReversed(), "The market has not traded yet."),
  );
}
