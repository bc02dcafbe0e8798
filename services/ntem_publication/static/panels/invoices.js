// Invoices, the payments on them, and what has followed when one was not paid.

import { path } from "../lib/api.js";
import { download } from "../lib/files.js";
import { money, total, words } from "../lib/format.js";
import { BODIES, hasRole } from "../lib/session.js";
import { longDay } from "../lib/time.js";
import { badge, button, card, stat, stats, table } from "../lib/widgets.js";
import { recordPayment, reversePayment } from "../tasks/payments.js";

const toOperator = ({ invoice }) => invoice.kind === "invoice";
const paid = (account) => total(account.payments.map((each) => each.amount));
const payable = ({ outstanding, withheld }) => total([outstanding, -withheld]);
const unlessZero = (amount) => money(Number(amount) ? amount : null);

export function totals(accounts) {
  const sum = (some, amount) => money(total(some.map(amount)));
  const [owing, owed] = [accounts.filter(toOperator), accounts.filter((a) => !toOperator(a))];
  const overdue = accounts.filter((each) => each.overdue);
  const party = hasRole(BODIES) ? "participants" : "you";
  return stats(
    stat(`Due from ${party}`, sum(owing, payable), null, `${sum(owing, paid)} has been paid`),
    stat(`Due to ${party}`, sum(owed, payable), null, `${sum(owed, paid)} has been paid`),
    stat(
      "Overdue",
      sum(overdue, payable),
      null,
      overdue.length ? `${sum(overdue.filter(toOperator), payable)} of it from ${party}` : "None",
    ),
    stat(
      "Drawn",
      sum(owing, (each) => each.drawn),
      null,
      "From credit support",
    ),
    stat(
      "Withheld",
      sum(owed, (each) => each.withheld),
      null,
      "Until a default is recovered",
    ),
  );
}

function state({ overdue, outstanding, drawn, withheld }) {
  if (overdue) return badge("Overdue", "bad");
  if (Number(withheld)) return badge("Withheld", "warn");
  if (Number(outstanding)) return badge("Open", "warn");
  return Number(drawn) ? badge("Met by support", "warn") : badge("Paid", "good");
}

export function invoices(accounts) {
  const pdf = ({ invoice: { number } }) =>
    button(
      number,
      () => download(`${number}.pdf`, path`/v1/settlement/invoices/${number}/invoice.pdf`),
      { class: "link" },
    );
  const payment = (account) =>
    (payable(account) > 0 || account.drawn > 0) &&
    button("Record a payment", () => recordPayment(account));
  const ifAny = (name) =>
    accounts.some((each) => Number(each[name])) && [
      words(name),
      (each) => unlessZero(each[name]),
      "number",
    ];
  const columns = [
    ["Number", pdf],
    ["Payer", (each) => (toOperator(each) ? each.invoice.participant : "Operator")],
    ["Due", ({ invoice }) => longDay(invoice.due_on), "wrapped"],
    ["State", state],
    ["Total", ({ invoice }) => money(invoice.total), "number"],
    ["Paid", (each) => unlessZero(paid(each)), "number"],
    ifAny("drawn"),
    ifAny("withheld"),
    ["To pay", (each) => unlessZero(payable(each)), "number"],
    hasRole("market_operator") && ["", payment],
  ];
  return card(
    { title: "Invoices", note: "Choose a number for its PDF", wide: true },
    table(columns, accounts.toReversed(), "Invoices follow final statements."),
  );
}

export function payments(accounts) {
  const rows = accounts.flatMap((account) =>
    [...account.payments, ...account.reversed_payments].map((each) => ({ ...each, account })),
  );
  const standing = ({ withdrawn, paid_on, account }) => {
    if (withdrawn) return badge("Reversed");
    if (paid_on < account.invoice.issued_on) return badge("Dated before its invoice", "bad");
    return badge(toOperator(account) ? "Received" : "Paid out", "good");
  };
  const columns = [
    ["Paid on", (each) => longDay(each.paid_on)],
    ["Invoice", (each) => each.invoice],
    ["Reference", (each) => each.reference],
    ["State", standing],
    ["Amount", (each) => money(each.amount), "number"],
    hasRole("market_operator") && [
      "",
      (each) => !each.withdrawn && button("Reverse", () => reversePayment(each)),
    ],
  ];
  const latestFirst = rows.toSorted((a, b) => b.paid_on.localeCompare(a.paid_on));
  return card(
    { title: "Payments recorded", wide: true },
    table(columns, latestFirst, "No payment has been recorded."),
  );
}

export function defaults({ overdue, drawn, withheld }) {
  const size = ({ change }) => money(Math.abs(change));
  const told = (records, sentence) => records.map((each) => ({ ...each, text: sentence(each) }));
  const rows = [
    ...told(overdue, ({ unpaid, outstanding, participant }) =>
      Number(unpaid)
        ? `${participant} has not paid ${money(unpaid)}. After credit support, ${money(outstanding)} is short.`
        : `${participant} has paid in full.`,
    ),
    ...told(drawn, (each) =>
      each.change > 0
        ? `${size(each)} is drawn from ${each.instrument}.`
        : `${size(each)} is restored to ${each.instrument}.`,
    ),
    ...told(withheld, (each) =>
      each.change > 0
        ? `${size(each)} is withheld, because the month is short. It is paid if that is recovered.`
        : `${size(each)} is released. ${money(each.withheld)} is still withheld.`,
    ),
  ];
  const columns = [
    ["On", (each) => longDay(each.on)],
    ["Invoice", (each) => each.invoice],
    ["What followed", (each) => each.text, "prose"],
  ];
  const latestFirst = rows.toReversed().toSorted((a, b) => b.on.localeCompare(a.on));
  return rows.length > 0 && card({ title: "Defaults", wide: true }, table(columns, latestFirst));
}
