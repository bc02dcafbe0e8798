// Signing in, with a token from the operator or from the market's identity provider.

import { here, href } from "../lib/address.js";
import { Problem, request } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { form } from "../lib/forms.js";
import { session } from "../lib/session.js";
import { problem } from "../lib/widgets.js";
import { HOME } from "../menu.js";

async function signIn(token) {
  if (!/^[!-~]+$/.test(token)) throw new Problem("A token is one word of plain characters.");
  const actor = await (await request("/v1/identity/me", { token })).json();
  if (here().page === "sign-in") history.replaceState(null, "", href(HOME[actor.role]));
  session.begin(token, actor);
}

/** A link may sign in only to a simulated market: anyone can send a link with a token of theirs. */
async function followLink(token, market) {
  history.replaceState(null, "", href("sign-in"));
  if (!market?.simulated_from) throw new Problem("A live market takes no token from a link.");
  await signIn(token);
}

export default async function ({ market }) {
  const { token } = here().query;
  const refusal = token ? await followLink(token, market).catch(problem) : null;
  const hint = "The operator issues tokens. Yours is kept in this tab only, until you close it.";
  return h(
    "section.card.narrow.wide",
    {},
    h("h1", {}, "Sign in"),
    h("p", {}, "For participants and market bodies. The public data needs no sign-in."),
    refusal,
    form({
      fields: [{ name: "token", label: "Access token", type: "password", hint }],
      verb: "Sign in",
      submit: (values) => signIn(values.token.trim()),
    }),
  );
}
