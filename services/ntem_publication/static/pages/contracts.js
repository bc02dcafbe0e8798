// Contract volumes, for energy and for capacity. The market never learns their prices.

import { all, list } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { EVERY, live } from "../lib/live.js";
import { TRADERS, hasRole, session } from "../lib/session.js";
import { addDays, longDay } from "../lib/time.js";
import { badge, button, card, heading, table, tools } from "../lib/widgets.js";
import * as task from "../tasks/contracts.js";

const CLOSED_SHOWN = 10;

export default function ({ today, market }) {
  const days = { today, next: today < market.first_day ? market.first_day : addDays(today, 1) };
  const part = (book) =>
    live(
      EVERY.minute,
      () => load(book),
      (found) => register(book, found, days),
    );
  return [
    heading("Contracts", "Volumes only. One counts once both sides have stated the same terms"),
    part(task.ENERGY),
    part(task.CAPACITY),
  ];
}

const load = ({ url }) =>
  all({
    agreed: list(`${url}/contracts`),
    open: list(`${url}/contract-proposals`),
    past: list(`${url}/contract-proposals`, { closed: true }),
  });

function register(book, { agreed, open, past }, days) {
  const withEntries = (row) => ({
    ...row,
    registered: agreed.filter((each) => each.contract === row.terms.contract),
  });
  const rows = [
    ...open,
    ...agreed.map((terms) => ({ terms })),
    ...past.filter((each) => each.closed).slice(-CLOSED_SHOWN),
  ].map(withEntries);
  const columns = [
    ["Contract", ({ terms }) => terms.contract],
    ["Parties", ({ terms }) => `${terms.seller} to ${terms.buyer}`, "wrapped"],
    ["Volume", ({ terms }) => task.volume(terms), "wrapped"],
    ["From", ({ terms }) => task.firstDay(terms)],
    ["To", ({ terms }) => task.lastDay(terms)],
    ["State", (row) => state(row, days.today)],
    hasRole(TRADERS) && ["", (row) => tools(actions(book, row, days))],
  ];
  const controls =
    hasRole(TRADERS) && button(`Propose ${book.one}`, () => task.propose(book, days.next));
  return card(
    { title: `${book.name} contracts`, wide: true, controls },
    table(columns, rows, "None is registered or proposed."),
  );
}

/** Where two entries cover a day, the one that starts later is in force. */
const laterEntries = ({ terms, registered }) =>
  registered.filter(
    (each) =>
      each.first_day > terms.first_day && !(terms.last_day && each.first_day > terms.last_day),
  );

const outlasts = (entry, terms) => !entry.last_day || entry.last_day >= terms.last_day;

const isReplaced = (row, day) =>
  laterEntries(row).some((each) => each.first_day <= day && outlasts(each, row.terms));

const hasEnded = (terms, day) => terms.last_day && terms.last_day < day;

function state(row, today) {
  const { terms, by, closed } = row;
  const proposal = `${terms.withdrawn ? "Withdrawal proposed" : "Proposed"} by ${by}`;
  if (closed) return [badge(words(closed)), h("p.note", {}, proposal)];
  if (by) return badge(proposal, "warn");
  if (hasEnded(terms, today)) return badge("Ended");
  const later = ({ first_day }) => h("p.note", {}, `Other terms from ${longDay(first_day)}`);
  return [
    isReplaced(row, today) ? badge("Replaced") : badge("Registered", "good"),
    laterEntries(row).map(later),
  ];
}

function actions(book, row, { today, next }) {
  const { terms, by, closed, registered } = row;
  const own = session.actor.participant;
  const close = (verb) => button(verb, () => task.close(book, verb, terms, registered));
  const change = button("Change", () => task.change(book, terms, next));
  if (closed || ![terms.seller, terms.buyer].includes(own)) return [];
  if (by === own) return [!registered.length && change, close("Withdraw")];
  if (by) return [button("Confirm", () => task.confirm(book, terms, registered)), close("Decline")];
  if (hasEnded(terms, next) || isReplaced(row, today)) return [];
  return [
    change,
    button("End", () => task.end(book, terms, today)),
    terms.first_day > today && button("Withdraw", () => task.withdraw(book, terms)),
  ];
}
