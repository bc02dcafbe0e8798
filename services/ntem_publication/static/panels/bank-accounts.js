// Where money is paid, and every change to that.

import { hasRole } from "../lib/session.js";
import { clock, dateOf } from "../lib/time.js";
import { badge, button, card, table } from "../lib/widgets.js";
import { recordBankAccount } from "../tasks/payments.js";

export function bankAccounts(changes) {
  const operator = hasRole("market_operator");
  const columns = [
    ["Of", ({ account }) => (account.participant === "MO" ? "Operator" : account.participant)],
    ["Account name", ({ account }) => account.account_name, "prose"],
    ["BSB", ({ account }) => account.bsb],
    ["Number", ({ account }) => account.account_number],
    ["Recorded", (each) => `${dateOf(each.recorded_at)}, ${clock(each.recorded_at)}`],
    ["By", (each) => each.recorded_by],
    ["State", (each) => (each.current ? badge("In use", "good") : badge("Replaced"))],
  ];
  const note = operator
    ? "Only the owner and the operator see these"
    : "Only the operator can change these. If you did not ask for a change, ring it at once";
  const controls = operator && button("Record bank details", recordBankAccount);
  return card(
    { title: "Bank details", note, wide: true, controls },
    table(columns, changes, "None have been recorded."),
  );
}
