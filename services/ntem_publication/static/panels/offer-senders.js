// The addresses from which generators may email their offers.

import { list, post } from "../lib/api.js";
import { ask } from "../lib/forms.js";
import { hasRole } from "../lib/session.js";
import { button, card, table, tools } from "../lib/widgets.js";

export const SENDERS = "/v1/offers/senders";

export function senders(registered, day) {
  const operator = hasRole("market_operator");
  const columns = [
    ["Address", (each) => each.address, "prose"],
    ["Speaks for", (each) => each.participant],
    operator && ["", (each) => tools(button("Withdraw", () => withdraw(each)))],
  ];
  const controls = operator && button("Register an address", () => register(day));
  const note = "The operator registers each address that may send offers";
  return card(
    { title: "Offers by email", note, wide: true, controls },
    table(columns, registered, "No address is registered."),
  );
}

async function register(day) {
  const options = (await list("/v1/standing/participants", { day }))
    .filter((each) => each.role === "generator")
    .map((each) => [each.participant, each.name]);
  ask({
    title: "Register an address",
    fields: [
      { name: "participant", label: "Generator", options: [["", "Choose…"], ...options] },
      { name: "address", label: "Email address", type: "email" },
    ],
    verb: "Register",
    done: "The address is registered.",
    submit: (sender) => post(SENDERS, sender),
  });
}

const withdraw = (sender) =>
  ask({
    title: `Withdraw ${sender.address}`,
    note: `Its mail will no longer speak for ${sender.participant}.`,
    fields: [],
    verb: "Withdraw",
    done: "The address is withdrawn.",
    submit: () => post(SENDERS, { ...sender, withdrawn: true }),
  });
