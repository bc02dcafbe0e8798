// Recording payments and bank details, and taking the journal away.

import { Problem, get, list, post } from "../lib/api.js";
import { download } from "../lib/files.js";
import { money, total } from "../lib/format.js";
import { ask, figure, formData } from "../lib/forms.js";
import { inDarwin, longDay } from "../lib/time.js";

const PAYMENTS = "/v1/settlement/payments";

/** A date before the invoice is refused once, so that it is recorded only if it is meant. */
export async function recordPayment({ invoice, outstanding, withheld, drawn, payments }) {
  const used = payments.map((each) => each.reference).join(", ");
  const today = inDarwin((await get("/v1/public/market")).now).slice(0, 10);
  let queried = null;
  ask({
    title: `Record a payment on ${invoice.number}`,
    note: used && `A further payment needs a new reference. Using ${used} again replaces that one.`,
    fields: [
      { name: "reference", label: "Reference", maxlength: 40 },
      figure("amount", "Amount, $", { value: total([outstanding, -withheld]) || drawn, min: 0 }),
      { name: "paid_on", label: "Paid on", type: "date", value: today, half: true },
    ],
    verb: "Record",
    done: "The payment is recorded.",
    submit(payment) {
      if (payment.paid_on < invoice.issued_on && payment.paid_on !== queried) {
        queried = payment.paid_on;
        const issued = `${invoice.number} was issued on ${longDay(invoice.issued_on)}`;
        throw new Problem(`${issued}, after this date. If the date is right, press Record again.`);
      }
      return post(PAYMENTS, { ...payment, invoice: invoice.number });
    },
  });
}

export function reversePayment({ invoice, reference, amount, paid_on }) {
  ask({
    title: `Reverse ${reference} on ${invoice}`,
    note: `${money(amount)} paid on ${longDay(paid_on)} will no longer count, and the journal gets a reversing entry. If that leaves the invoice overdue, credit support may be drawn.`,
    fields: [],
    verb: "Reverse",
    done: "The payment is reversed.",
    submit: () => post(PAYMENTS, { invoice, reference, amount, paid_on, withdrawn: true }),
  });
}

export function uploadStatement() {
  ask({
    title: "Upload a bank statement",
    note: "A line that names one invoice is recorded as its payment. The rest are listed for you. Lines that were read before are passed over.",
    fields: [{ name: "file", label: "The bank's CSV", type: "file" }],
    verb: "Upload",
    done: "The statement has been read.",
    submit: (values) => post("/v1/settlement/bank-statements", formData(values)),
  });
}

export async function matchLine({ line, unmatched }) {
  const kind = line.amount > 0 ? "invoice" : "credit_note";
  const options = (await list("/v1/settlement/invoices"))
    .filter((each) => each.invoice.kind === kind && (each.outstanding > 0 || each.drawn > 0))
    .map(({ invoice, outstanding }) => [invoice.number, `${invoice.number}: ${money(outstanding)}`]);
  if (!options.length) throw new Problem("Nothing is outstanding in that direction.");
  ask({
    title: `Match ${money(line.amount)} of ${longDay(line.day)}`,
    note: line.description,
    fields: [
      { name: "invoice", label: "Invoice", options: [["", "Choose one"], ...options] },
      figure("amount", "Amount, $", { value: unmatched, min: 0 }),
    ],
    verb: "Match",
    done: "The payment is recorded.",
    submit: (given) => post(PAYMENTS, { ...given, reference: line.reference, paid_on: line.day }),
  });
}

export function setLineAside({ line }) {
  ask({
    title: `Set aside ${money(line.amount)} of ${longDay(line.day)}`,
    note: line.description,
    fields: [{ name: "reason", label: "What it is, such as a bank fee", maxlength: 4000 }],
    verb: "Set aside",
    done: "The line is set aside.",
    submit: ({ reason }) =>
      post("/v1/settlement/bank-lines/set-aside", { reference: line.reference, reason }),
  });
}

export function exportJournal() {
  const day = (name, label) => ({ name, label, type: "date", optional: true, half: true });
  ask({
    title: "Export the journal",
    note: "As CSV for an accounting package. Leave all blank for the whole journal.",
    fields: [
      day("first_day", "From"),
      day("last_day", "To"),
      figure("after", "After entry number", { optional: true, min: 0, step: 1 }),
    ],
    verb: "Export",
    submit: (query) => download("journal.csv", "/v1/settlement/journal.csv", query),
  });
}

export async function recordBankAccount() {
  const names = new Set((await list("/v1/standing/participants")).map((each) => each.participant));
  const options = [["", "Choose one"], ["MO", "The operator"], ...names];
  ask({
    title: "Record bank details",
    note: "Confirm a change with the participant first, by a contact that you already had. It is told of the change.",
    fields: [
      { name: "participant", label: "Of", options },
      { name: "account_name", label: "Account name", maxlength: 200 },
      { name: "bsb", label: "BSB", half: true, inputmode: "numeric" },
      { name: "account_number", label: "Account number", half: true, inputmode: "numeric" },
    ],
    verb: "Record",
    done: "The bank details are recorded.",
    submit: (account) => post("/v1/standing/bank-accounts", account),
  });
}
