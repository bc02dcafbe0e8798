// The steps that parties and the panel take in a dispute.

import { Problem, list, post, takeReceipt } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { ask, figure, formData, moment } from "../lib/forms.js";
import { repeated } from "../lib/repeated.js";
import { hasRole, session } from "../lib/session.js";
import { inDarwin } from "../lib/time.js";
import { toast } from "../lib/widgets.js";
import { dueTable } from "../panels/disputes.js";

const V1 = "/v1/disputes";
const MOST_FILE_BYTES = 10 << 20;
const FUND = "(fund)";

/** The party that the viewer speaks for, if any. */
export const ownParty = () =>
  hasRole("market_operator", "system_controller") ? "MO" : session.actor.participant;

export const prose = (name, label, more) => ({
  name,
  label,
  type: "textarea",
  maxlength: 4000,
  ...more,
});

export const FILE_FIELDS = [
  {
    name: "files",
    label: "Files",
    type: "file",
    multiple: true,
    optional: true,
    hint: "Optional. Up to 10 MiB each.",
  },
  { name: "confidential", label: "Keep the files from other participants", type: "checkbox" },
];

/** Send a step, and then the files of the form in `within`. Sent again, it adds nothing twice. */
export async function withFiles(within, dispute, confidential, step) {
  const files = [...within.querySelector("[name=files]").files];
  const unfit = files.find((file) => !file.size || file.size > MOST_FILE_BYTES);
  if (unfit) throw new Problem(`${unfit.name} is empty or larger than 10 MiB. Nothing was sent.`);
  await step();
  const receipts = [takeReceipt()];
  for (const file of files) {
    const sent = formData({ dispute, file, confidential: Boolean(confidential) });
    await post(`${V1}/files`, sent).catch((error) => {
      throw new Problem(`${file.name} is not attached, but all before it is. ${error.message}`);
    });
    receipts.push(takeReceipt());
  }
  const gathered = (name) => [...new Set(receipts.flatMap((each) => each?.[name] ?? []))];
  return { events: gathered("events"), notes: gathered("notes"), warnings: gathered("warnings") };
}

export function respond({ dispute }) {
  ask({
    title: `Respond in ${dispute}`,
    note: "Every party and the panel can read your response, and it cannot be taken back.",
    fields: [prose("response", "Response"), ...FILE_FIELDS],
    verb: "Send",
    submit: async ({ response, confidential }) => {
      const step = () => post(`${V1}/responses`, { dispute, response });
      const within = document.querySelector("dialog");
      toast("It is on the record.", await withFiles(within, dispute, confidential, step));
    },
  });
}

export function withdraw({ dispute }) {
  ask({
    title: `Withdraw ${dispute}`,
    note: "This ends the dispute. A new notice would have to be in time.",
    fields: [prose("reason", "Reason", { optional: true })],
    verb: "Withdraw",
    done: "The notice is withdrawn.",
    submit: (values) => post(`${V1}/withdrawals`, { ...values, dispute }),
  });
}

function paymentRows(parties, standing, withFund) {
  const choose = (...names) => [["", "Choose…"], ...names];
  const payers = choose(...parties, ...(withFund ? [[FUND, "The compensation fund"]] : []));
  const rows = repeated({
    noun: "payment",
    most: 50,
    start: standing.map((each) => ({ ...each, payer: each.from_fund ? FUND : each.payer })),
    fields: [
      { name: "payer", label: "From", options: payers, half: true },
      { name: "payee", label: "To", options: choose(...parties), half: true },
      figure("amount", "Amount, $", { min: 0 }),
      { name: "interest_from", label: "Interest from", type: "date", optional: true, half: true },
      {
        name: "interest_only",
        label: "Only the interest: a revision or a claim pays the amount",
        type: "checkbox",
      },
    ],
  });
  const asSent = ({ payer, ...rest }) => ({
    ...rest,
    ...(payer === FUND ? { from_fund: true } : { payer }),
  });
  return { element: rows.element, values: () => rows.values().map(asSent) };
}

export function propose({ dispute, parties, proposal }) {
  const payments = paymentRows(parties, proposal?.payments ?? [], false);
  ask({
    title: `Propose a settlement of ${dispute}`,
    note: "Whoever gave notice, pays or is paid must accept it. So must the operator, if money moves.",
    fields: [prose("terms", "Terms", { value: proposal?.terms }), payments.element],
    verb: "Propose",
    done: "It is proposed.",
    submit: ({ terms }) =>
      post(`${V1}/settlements`, { dispute, terms, payments: payments.values() }),
  });
}

export function answer({ dispute, proposal }, accepted) {
  const verb = accepted ? "Accept" : "Decline";
  ask({
    title: `${verb} proposal ${proposal.number}`,
    note: [
      accepted && h("p", {}, "Once all have accepted, it cannot be undone."),
      dueTable(proposal.due),
    ],
    fields: [],
    verb,
    done: {
      DisputeSettled: "All have now accepted.",
      SettlementAnswered: `You have ${accepted ? "accepted" : "declined"} it.`,
    },
    submit: () => post(`${V1}/settlements/answers`, { dispute, number: proposal.number, accepted }),
  });
}

export function reportCorrection({ dispute, correction_owed: owed }) {
  ask({
    title: "Report the correction made",
    note: `The panel ordered: ${owed.what}`,
    fields: [prose("report", "What was done")],
    verb: "Report",
    done: "The parties are told.",
    submit: (values) => post(`${V1}/corrections`, { ...values, dispute }),
  });
}

export async function join({ dispute, parties }) {
  const names = (await list("/v1/standing/participants")).map((each) => each.participant);
  const options = [["", "Choose…"], ...new Set(names.filter((name) => !parties.includes(name)))];
  ask({
    title: `Join a party to ${dispute}`,
    note: "It can then read every step, and every file that is not confidential.",
    fields: [{ name: "participant", label: "Participant", options }, prose("reasons", "Reasons")],
    verb: "Join",
    done: "It is now a party.",
    submit: (values) => post(`${V1}/parties`, { ...values, dispute }),
  });
}

export function dismiss({ dispute, determinations }) {
  const replaces = determinations.length;
  ask({
    title: `Dismiss ${dispute}`,
    note: replaces > 0 && "Whatever has been ordered paid is then paid back.",
    fields: [prose("reasons", "Reasons")],
    verb: "Dismiss",
    done: "The dispute is dismissed.",
    submit: ({ reasons }) => post(`${V1}/rulings`, { dispute, reasons, replaces, dismiss: true }),
  });
}

/** The form holds the standing determination, so what is left alone moves no money. */
export function makeOrders({ dispute, parties, notice, determinations }) {
  const standing = determinations.at(-1);
  const { error, correction, payments: ordered = [] } = standing?.orders ?? {};
  const payments = paymentRows(parties, ordered, true);
  const bearsInterest = ordered.some((each) => each.interest_from);
  const optional = { optional: !bearsInterest, half: true };
  ask({
    title: standing ? `Change the determination of ${dispute}` : `Determine ${dispute}`,
    note: standing && "This is what stands. Only a difference from it is paid.",
    fields: [
      ...(notice.subject.start || error ? errorFields(error, notice.subject) : []),
      prose("what", "Correction ordered", { optional: true, value: correction?.what }),
      { name: "by", label: "To be made by", options: parties, value: correction?.by ?? "MO" },
      payments.element,
      figure("percent", "Interest, % a year", {
        ...optional,
        value: bearsInterest ? +(standing.interest_rate * 100).toFixed(4) : null,
        hint: bearsInterest ? null : "If blank, the market's rate.",
      }),
      {
        name: "interest_to",
        label: "Interest until",
        type: "date",
        ...optional,
        value: bearsInterest ? standing.interest_to : null,
        hint: bearsInterest ? null : "If blank, today.",
      },
      prose("reasons", "Reasons", { value: standing?.reasons }),
    ],
    verb: "Make the orders",
    done: "The determination is made.",
    submit: ({ reasons, what, by, percent, interest_to, error, start, end, description }) =>
      post(`${V1}/rulings`, {
        dispute,
        reasons,
        replaces: determinations.length,
        error: error || description ? { error, start, end, description } : null,
        correction: what ? { what, by } : null,
        revoke_correction: !what,
        payments: payments.values(),
        interest_rate: percent && (percent / 100).toFixed(6),
        interest_to,
      }),
  });
}

function errorFields(declared, alleged) {
  const { start, end } = declared ?? alleged;
  const hint = "Every participant can read this. Leave it and the name blank to declare none.";
  return [
    {
      name: "error",
      label: "Name of the scheduling error declared",
      maxlength: 40,
      optional: !declared,
      readonly: Boolean(declared),
      value: declared?.error,
    },
    moment("start", "From", { value: inDarwin(start) }),
    moment("end", "Until", { value: inDarwin(end) }),
    prose("description", "What went wrong", {
      optional: !declared,
      value: declared?.description,
      hint,
    }),
  ];
}
