// API tokens: who holds each, who issued it and when it was last used; and who has been revoked.

import { here, pageLink } from "../lib/address.js";
import { list } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { EVERY, live } from "../lib/live.js";
import { OVERSEERS, hasRole, nameOf, session } from "../lib/session.js";
import { whenInYear } from "../lib/time.js";
import { badge, button, card, heading, table, tools } from "../lib/widgets.js";
import { roleOf } from "../panels/records.js";
import { expireToken, issueToken, reinstate, revokePerson, revokeToken } from "../tasks/tokens.js";

export default function () {
  const { administrator, read_only } = session.actor;
  const issues = !read_only && (hasRole("market_operator") || administrator);
  const { find } = here().query;
  const draw = (all) => {
    if (find) return tokens(`Token ${find}`, all.filter(({ id }) => id === find));
    const ended = all.filter(({ state }) => state !== "active");
    return [
      tokens("In use", all.filter(({ state }) => state === "active")),
      ended.length > 0 && tokens("Ended", ended.toReversed()),
    ];
  };
  return [
    heading(
      "Tokens",
      "For programs, and for people who have no account with the identity provider",
      find && pageLink("All tokens", "tokens"),
      issues && button("Revoke a person", revokePerson),
      issues && button("Issue a token", issueToken, { class: "primary" }),
    ),
    live(EVERY.live, () => list("/v1/identity/tokens"), draw),
    hasRole(OVERSEERS) && live(EVERY.live, () => list("/v1/identity/revocations"), revoked),
  ];
}

function tokens(title, rows) {
  const noted = (main, note) => [main, h("div.note", {}, note)];
  const powers = (each) => [
    each.read_only && [" ", badge("Read only")],
    each.administrator && [" ", badge("Administrator", "warn")],
  ];
  const issuer = ({ issued_by: by }) => (by ? nameOf(by) : "Command line");
  const id = (each) => (hasRole(OVERSEERS) ? pageLink(each.id, "audit", { token: each.id }) : each.id);
  const ends = ({ state, expires_at }) =>
    state === "active" ? whenInYear(expires_at) : badge(words(state), state === "revoked" && "bad");
  const mayEnd = (each) =>
    each.state === "active" &&
    !session.actor.read_only &&
    (!hasRole("regulator") || each.holder.name === session.actor.name);
  const ending = (each) =>
    tools(
      button("Shorten", () => expireToken(each)),
      button("Revoke", () => revokeToken(each)),
    );
  const columns = [
    ["Holder", (each) => noted([each.holder.name, powers(each)], roleOf(each.holder)), "prose"],
    ["ID", (each) => h("code", {}, id(each))],
    ["Issued by", (each) => noted(issuer(each), whenInYear(each.issued_at)), "prose"],
    ["Last used", (each) => (each.last_used_at ? whenInYear(each.last_used_at) : "No use is known")],
    ["Expires", ends],
    ["", (each) => mayEnd(each) && ending(each)],
  ];
  return card({ title, wide: true }, table(columns, rows, "There are none."));
}

function revoked(people) {
  const columns = [
    ["Person", ({ name }) => pageLink(name, "audit", { actor: name }), "prose"],
    ["Revoked", (each) => whenInYear(each.revoked_at)],
    ["By", (each) => each.revoked_by, "prose"],
    ["Reason", (each) => each.reason, "prose"],
    hasRole("market_operator") && ["", (each) => tools(button("Reinstate", () => reinstate(each)))],
  ];
  const note = "Their tokens from the identity provider are refused";
  return people.length > 0 && card({ title: "Revoked people", note, wide: true }, table(columns, people));
}
