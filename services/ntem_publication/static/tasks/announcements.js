// Posting, amending and withdrawing what the public is told.

import { create, post } from "../lib/api.js";
import { ask } from "../lib/forms.js";

const NAMES = { notices: "market notice", incidents: "incident report" };

const conflictOf = (kind) => `The ${NAMES[kind]} has been amended or withdrawn meanwhile`;

/** `earlier` has at least a day. With a reference, it is the announcement to amend. */
export function announce(kind, earlier) {
  const url = `/v1/public/${kind}`;
  const amending = Boolean(earlier.reference);
  const fields = [
    { name: "reference", label: "Reference", half: true, maxlength: 40, readonly: amending },
    { name: "day", label: "Trading day", type: "date", half: true },
    { name: "title", label: "Title", maxlength: 4000 },
    { name: "text", label: "Text", type: "textarea", maxlength: 4000 },
  ];
  ask({
    title: `${amending ? "Amend the" : "New"} ${NAMES[kind]}`,
    note: "This is public at once. Leave out offer prices, contracts and statements.",
    fields: fields.map((field) => ({ ...field, value: earlier[field.name] })),
    verb: "Publish",
    done: `The ${NAMES[kind]} is ${amending ? "amended" : "published"}.`,
    conflict: conflictOf(kind),
    submit: (values) =>
      amending
        ? post(url, values)
        : create(url, values, `${values.reference} is already in use. Choose another reference.`),
  });
}

export function withdraw(kind, { reference, day, title, text }) {
  ask({
    title: `Withdraw ${reference}`,
    note: "Its text is taken down. Its title stays public, with the time of the withdrawal.",
    fields: [],
    verb: "Withdraw",
    done: `The ${NAMES[kind]} is withdrawn.`,
    conflict: conflictOf(kind),
    submit: () => post(`/v1/public/${kind}`, { reference, day, title, text, withdrawn: true }),
  });
}
