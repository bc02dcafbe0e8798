// A retailer's customers and their transfers, and the connection points that a provider serves.

import { list, post } from "../lib/api.js";
import { words } from "../lib/format.js";
import { ask } from "../lib/forms.js";
import { EVERY, live } from "../lib/live.js";
import { BODIES, hasRole } from "../lib/session.js";
import { addDays, longDay, when } from "../lib/time.js";
import { badge, button, card, heading, table, tools } from "../lib/widgets.js";
import { entries } from "../panels/register.js";
import { SECTIONS } from "../tasks/register.js";

const URL = "/v1/standing/transfers";
const DAYS_BACK = 92;
const DONE = {
  Allow: "The transfer is allowed.",
  Refuse: "The transfer is refused.",
  Withdraw: "The transfer is withdrawn.",
  Object: "Your objection is recorded.",
};
const TONES = { objected: "warn", refused: "bad", allowed: "good" };

export default function ({ today, now }) {
  const load = async () => {
    const recent = await list(URL, { first_day: addDays(today, -DAYS_BACK) });
    const waiting = await list(URL, { status: "objected" });
    return [...waiting, ...recent.filter((each) => each.status !== "objected").toReversed()];
  };
  const gain = hasRole("retailer") && button("Ask for a customer", () => request(today));
  return [
    heading("Customers", "Connection points, and transfers between retailers", gain),
    hasRole("retailer", BODIES) && live(EVERY.minute, load, (all) => transfers(all, today, now)),
    entries(SECTIONS["connection-points"]),
  ];
}

function transfers(all, today, now) {
  const columns = [
    ["NMI", (each) => each.nmi],
    ["From", (each) => longDay(each.first_day)],
    hasRole(BODIES)
      ? ["Retailers", (each) => `${each.losing} to ${each.gaining}`]
      : ["You", (each) => (each.gaining ? "Gain it" : "Lose it")],
    ["State", state],
    ["Objections close", (each) => when(each.objections_close)],
    ["Reason", (each) => each.reason, "prose"],
    ["", (each) => tools(actions(each, today, now))],
  ];
  return card({ title: "Transfers", wide: true }, table(columns, all, "No customer has moved lately, or is to move."));
}

function state({ status, registered }) {
  const meanwhile = registered ? ", stands" : ", suspended";
  return badge(words(status) + (status === "objected" ? meanwhile : ""), TONES[status]);
}

function actions(transfer, today, now) {
  const { status, gaining, registered, first_day, objections_close } = transfer;
  const offer = (verb, path, more) => button(verb, () => step(transfer, verb, path, more));
  if (hasRole("market_operator") && status === "objected") {
    const decide = (verb, allowed) => offer(verb, "decisions", { allowed });
    return [decide("Allow", true), decide("Refuse", false)];
  }
  if (!hasRole("retailer") || ["refused", "withdrawn"].includes(status)) return [];
  if (gaining) return (first_day > today || !registered) && offer("Withdraw", "withdrawals");
  const inTime = Date.parse(now) < Date.parse(objections_close);
  return status === "requested" && inTime && offer("Object", "objections");
}

const step = ({ nmi, first_day }, verb, path, more) =>
  ask({
    title: `The transfer of ${nmi}, from ${longDay(first_day)}`,
    note: "Both retailers see the reason.",
    fields: [{ name: "reason", label: "Reason", optional: path !== "objections" }],
    verb,
    done: DONE[verb],
    submit: (values) => post(`${URL}/${path}`, { nmi, ...values, ...more }),
  });

const request = (today) =>
  ask({
    title: "Ask for a customer",
    note: "Its loss factors carry over. Its present retailer is told, and may object.",
    fields: [
      { name: "nmi", label: "NMI", maxlength: 11, half: true },
      { name: "first_day", label: "From", type: "date", min: addDays(today, 1), half: true },
    ],
    verb: "Ask",
    done: "The transfer is requested.",
    submit: (values) => post(URL, values),
  });
