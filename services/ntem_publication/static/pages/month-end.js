// One month's checklist: what holds its final, what to look at first, and the sign-off.

import { here } from "../lib/address.js";
import { Problem, all, get, list, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { price, whole, words } from "../lib/format.js";
import { EVERY, live } from "../lib/live.js";
import { hasRole } from "../lib/session.js";
import { dateOf, longDay, monthName, when } from "../lib/time.js";
import { badge, button, card, facts, heading, stat, stats, table } from "../lib/widgets.js";
import { queries } from "../panels/queries.js";
import { unusualDays } from "../panels/unusual-days.js";
import { signOff } from "../tasks/statements.js";

export default function () {
  const { month } = here().query;
  if (!month) throw new Problem("Choose a month on the Settlement page.");
  const load = () =>
    all({
      checklist: get(path`/v1/settlement/months/${month}/checklist`),
      raised: list("/v1/settlement/queries", { month }),
    });
  return [
    heading(`Month end, ${monthName(month)}`, "What to look at before the final"),
    live(EVERY.live, load, ({ checklist, raised }) => [
      summary(checklist),
      holds(checklist),
      signing(checklist),
      estimates(checklist),
      details(checklist),
      unusualDays(checklist.unusual_days),
      queries(raised),
    ]),
  ];
}

function summary({ holds, open_queries, estimated, unusual_days, without_abn }) {
  const check = (label, number) =>
    stat(label, whole(number), null, number ? badge("To do", "bad") : badge("Clear", "good"));
  const [most] = estimated;
  return stats(
    check("Holds", holds.length),
    check("Open queries", open_queries.length),
    check("Unusual days to review", unusual_days.filter((each) => each.state === "open").length),
    check("Without an ABN", without_abn.length),
    stat(
      "Most estimated",
      price(most?.estimated_percent),
      "%",
      most?.estimated_percent > 0 ? `Of ${most.participant}'s energy` : "Nothing is estimated",
    ),
  );
}

const holds = (checklist) =>
  card(
    { title: "What holds the final" },
    table([["Reason", words, "prose"]], checklist.holds, "Nothing holds it."),
  );

function signing(checklist) {
  const { stage, timetable, needs_sign_off: needed, sign_off: last } = checklist;
  const state = () => {
    if (last?.stands) return badge("Signed off", "good");
    if (last) return badge("Undone by a correction or a new query", "bad");
    return needed && stage !== "final" && stage !== "revision" ? badge("Awaited", "warn") : "None";
  };
  const open = hasRole("market_operator") && stage === "draft" && needed && !last?.stands;
  const controls = open && button("Sign off", () => signOff(checklist), { class: "primary" });
  const note = needed ? "The final waits for it" : "The final does not wait for one";
  return card(
    { title: "Sign-off", note, controls },
    facts({
      Stage: words(stage ?? "trading"),
      "Queries close": timetable.queries_close_on && longDay(timetable.queries_close_on),
      "Final due": dateOf(timetable.final_at),
      "Sign-off": state(),
      By: last && `${last.signed_by}, ${when(last.signed_at)}`,
      Reason: last?.signed.reason,
    }),
  );
}

function estimates({ estimated }) {
  const columns = [
    ["Participant", (each) => each.participant],
    ["Estimated or substituted, %", (each) => price(each.estimated_percent), "number"],
  ];
  return card({ title: "Estimated energy" }, table(columns, estimated, "No day has been settled."));
}

function details({ without_abn, without_bank_account }) {
  const named = (names) => names.map((each) => (each === "MO" ? "the operator" : each)).join(", ");
  const lack = (names, what, outcome) =>
    names.length > 0 && h("p", {}, h("b", {}, `No ${what}: `), `${named(names)}. ${outcome}`);
  const missing = [
    lack(without_abn, "ABN", "An invoice issued without both ABNs is never a tax invoice."),
    lack(without_bank_account, "bank details", "Record them on the Payments page."),
  ].filter(Boolean);
  return card(
    { title: "Details for invoices" },
    missing.length ? missing : h("p.empty", {}, "Every party has an ABN and bank details."),
  );
}
