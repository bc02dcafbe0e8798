// Amendments and restatements: what changes, from when and why. The operator adopts them here.

import { all, list } from "../lib/api.js";
import { EVERY, live } from "../lib/live.js";
import { hasRole } from "../lib/session.js";
import { longDay } from "../lib/time.js";
import { badge, card, heading, table } from "../lib/widgets.js";
import { announcements } from "../panels/announcements.js";
import { adoption } from "../tasks/adoption.js";

export default async function ({ today }) {
  const load = () =>
    all({ known: list("/v1/public/amendments"), changes: list("/v1/public/changes") });
  const draw = ({ known, changes }) => [
    amendments(known, today),
    announcements("Adoptions and restatements", "Newest first", changes),
  ];
  return [
    heading("Rule changes", "A day keeps the rules that it had, unless the operator restates it"),
    live(EVERY.live, load, draw),
    hasRole("market_operator") && adoption(await list("/v1/public/amendments"), today),
  ];
}

function amendments(statuses, today) {
  const state = ({ first_day, last_day }) => {
    if (!first_day) return badge("Not adopted", "warn");
    if (last_day && last_day < today) return badge("Ended", "warn");
    return first_day > today ? badge("Adopted") : badge("In force", "good");
  };
  const days = ({ first_day, last_day }) =>
    first_day && `From ${longDay(first_day)}${last_day ? ` to ${longDay(last_day)}` : ""}`;
  const columns = [
    ["Amendment", (each) => each.name],
    ["State", state],
    ["Trading days", days],
    ["What it changes", (each) => each.description, "prose"],
  ];
  return card({ title: "Amendments", wide: true }, table(columns, statuses));
}
