// What is due, paid, overdue, drawn and withheld; bank details; and the operator's books.

import { get, list } from "../lib/api.js";
import { EVERY, live } from "../lib/live.js";
import { BODIES, hasRole } from "../lib/session.js";
import { button, heading } from "../lib/widgets.js";
import { bankAccounts } from "../panels/bank-accounts.js";
import { balances, bankLines } from "../panels/books.js";
import { defaults, invoices, payments, totals } from "../panels/invoices.js";
import { exportJournal, uploadStatement } from "../tasks/payments.js";

export default function () {
  const operator = hasRole("market_operator");
  const audits = hasRole("market_operator", "regulator");
  const part = (url, draw) => live(EVERY.live, () => list(url), draw);
  return [
    heading(
      "Payments",
      "Invoices and credit notes, with GST",
      audits && button("Export the journal", exportJournal),
      operator && button("Upload a bank statement", uploadStatement, { class: "primary" }),
    ),
    part("/v1/settlement/invoices", (all) => [totals(all), invoices(all), payments(all)]),
    operator && part("/v1/settlement/bank-lines", bankLines),
    live(EVERY.live, () => get("/v1/settlement/defaults"), defaults),
    audits && part("/v1/settlement/balances", balances),
    (operator || !hasRole(BODIES)) && part("/v1/standing/bank-accounts", bankAccounts),
  ];
}
