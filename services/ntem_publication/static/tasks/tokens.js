// Issuing and revoking tokens, and revoking people.

import { list, path, post, takeReceipt } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { ask, figure, moment, showDialog } from "../lib/forms.js";
import { hasRole, nameOf, session } from "../lib/session.js";
import { whenInYear } from "../lib/time.js";
import { remarks, table } from "../lib/widgets.js";
import { HOME } from "../menu.js";
import { roleOf } from "../panels/records.js";

const TOKENS = "/v1/identity/tokens";
const REVOCATIONS = "/v1/identity/revocations";
const SHOWN_ONCE = "Copy it now. It is not stored, and cannot be shown again.";
const ISSUED_BEFORE =
  "Your first try issued it, and it cannot be shown again. Revoke it, and issue another.";
const REASON = { name: "reason", label: "Reason", optional: true, maxlength: 4000 };

export async function issueToken() {
  const operator = hasRole("market_operator");
  const { role, participant } = session.actor;
  const companies = operator ? await list("/v1/standing/participants") : [];
  const names = new Set(companies.map((each) => each.participant));
  const roles = Object.keys(HOME).map((each) => [each, words(each)]);
  const whose = [
    { name: "role", label: "Role", options: roles, half: true },
    { name: "participant", label: "Acting for", options: [["", "No participant"], ...names], half: true, optional: true },
  ];
  ask({
    title: operator ? "Issue a token" : `Issue a token for ${participant}`,
    fields: [
      { name: "name", label: "Person or program", maxlength: 300, hint: "The audit uses this name." },
      ...(operator ? whose : []),
      figure("days", "Lasts, in days", { value: 90, min: 1, max: 3650, step: 1, half: false }),
      { name: "read_only", label: "Read only", type: "checkbox" },
      operator && { name: "administrator", label: "Issues its participant's tokens", type: "checkbox" },
    ],
    verb: "Issue",
    async submit(values) {
      const ticked = { read_only: "read_only" in values, administrator: "administrator" in values };
      const own = operator ? {} : { role, participant };
      const issued = await post(TOKENS, { ...values, ...ticked, ...own });
      takeReceipt();
      const notes = issued.notes.slice(0, -1);
      const shown = issued.token
        ? [h("p", {}, SHOWN_ONCE), h("pre.secret", { tabindex: 0 }, issued.token)]
        : h("p", {}, ISSUED_BEFORE);
      showDialog(`The token for ${issued.holder.name}`, shown, remarks({ notes }));
    },
  });
}

export const expireToken = ({ id, holder, expires_at: at }) =>
  ask({
    title: `Shorten the token of ${holder.name}`,
    note: `${id} expires on ${whenInYear(at)}. That can be brought forward, but never put back.`,
    fields: [moment("expires_at", "Expires", { half: false })],
    verb: "Shorten",
    done: "Its expiry is brought forward.",
    submit: (expiry) => post(path`/v1/identity/tokens/${id}/expiry`, expiry, "PUT"),
  });

export const revokeToken = ({ id, holder }) =>
  ask({
    title: `Revoke the token of ${holder.name}`,
    note: `${id} stops working for good. Any tokens that were issued with it stand.`,
    fields: [],
    verb: "Revoke",
    done: "The token is revoked.",
    submit: () => post(path`/v1/identity/tokens/${id}`, null, "DELETE"),
  });

/** First who, and then, beside the tokens that they issued, whether those end too. */
export const revokePerson = () =>
  ask({
    title: "Revoke a person",
    note: "Nothing is recorded until you have seen the tokens that they issued.",
    fields: [
      {
        name: "name",
        label: "Name",
        maxlength: 300,
        hint: "A token's name or, for the provider's people, the name in the audit that starts with oidc:",
      },
      hasRole("market_operator") && {
        name: "participant",
        label: "Acting for",
        optional: true,
        hint: "Only if several participants use the name.",
      },
    ],
    verb: "Next",
    submit: confirmRevocation,
  });

export async function confirmRevocation(person) {
  const tried = await post(`${REVOCATIONS}?dry_run=true`, person);
  takeReceipt();
  const issued = tried.issued.filter(({ state }) => state === "active");
  const columns = [
    ["Token of", ({ holder }) => [holder.name, h("div", {}, roleOf(holder))], "prose"],
    ["Issued by", ({ issued_by: by }) => nameOf(by), "prose"],
  ];
  const also = { name: "issued_tokens", label: "Revoke these tokens too", type: "checkbox" };
  ask({
    title: `Revoke ${person.name}`,
    note: table(columns, issued, "No token that they issued for another is in use."),
    fields: [issued.length > 0 && { ...also, checked: true }, REASON],
    verb: "Revoke",
    done: "Their access has ended.",
    submit: (values) =>
      post(REVOCATIONS, { ...person, ...values, issued_tokens: "issued_tokens" in values }),
  });
}

export const reinstate = ({ name }) =>
  ask({
    title: `Reinstate ${name}`,
    note: "They can sign in through the provider again. No API token comes back.",
    fields: [REASON],
    verb: "Reinstate",
    done: "They are reinstated.",
    submit: (values) => post("/v1/identity/reinstatements", { name, ...values }),
  });
