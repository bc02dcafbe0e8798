// Posting, amending and withdrawing what the public is told.

import { create, post } from "../lib/api.js";
import { ask } from "../lib/forms.js";

const NAMES = { notices: "market notice", incidents: "incident report" };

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
    title: `${amending ? "Amend" : "New"} ${NAMES[kind]}`,
    note: "This is public at once. Leave out offer prices, contracts and statements.",
    fields: [
      ...fields.map((field) => ({ ...field, value: earlier[field.name] })),
      amending && { name: "withdrawn", label: "Withdraw it", type: "checkbox" },
    ],
    verb: "Publish",
    done: `The ${NAMES[kind]} is updated on the public pages.`,
    submit: (values) =>
      amending
        ? post(url, { ...values, withdrawn: "withdrawn" in values })
        : create(url, values, `${values.reference} is already in use. Choose another reference.`),
  });
}
