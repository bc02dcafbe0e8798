// The operator's bank statement, and the balances of its journal.

import { h } from "../lib/dom.js";
import { count, money, words } from "../lib/format.js";
import { longDay } from "../lib/time.js";
import { button, card, table, tools } from "../lib/widgets.js";
import { matchLine, setLineAside } from "../tasks/payments.js";

export function bankLines(statuses) {
  const open = statuses.filter((each) => Number(each.unmatched));
  const aside = statuses.filter((each) => each.set_aside_because);
  const why = ({ line, because, set_aside_because: reason }) => [
    line.description,
    h("p.note", {}, reason ? `Set aside: ${reason}` : `${because} (${line.place})`),
  ];
  const decide = (each) =>
    !each.set_aside_because &&
    tools(
      button("Match", () => matchLine(each)),
      button("Set aside", () => setLineAside(each)),
    );
  const columns = [
    ["Date", ({ line }) => longDay(line.day)],
    ["Description, and why", why, "prose"],
    ["Amount", ({ line }) => money(line.amount), "number"],
    ["Unmatched", (each) => money(each.unmatched), "number"],
    ["", decide],
  ];
  const note = `${count(open.length, "line")} to decide, of ${statuses.length} read`;
  return card(
    { title: "Unmatched bank lines", note, wide: true },
    table(columns, [...open, ...aside.toReversed()], "Nothing is unmatched."),
  );
}

export function balances(accounts) {
  const side = (sign) => (each) => money(sign * each.balance > 0 ? Math.abs(each.balance) : null);
  const columns = [
    ["Code", (each) => each.code],
    ["Account", (each) => words(each.account).replace("Gst", "GST")],
    ["Debit", side(1), "number"],
    ["Credit", side(-1), "number"],
  ];
  const note = "Sales less purchases is what the operator keeps";
  return card({ title: "Trial balance", note, wide: true }, table(columns, accounts));
}
