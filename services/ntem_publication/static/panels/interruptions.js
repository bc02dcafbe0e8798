// Trips, line outages, overrides and invoked sets, each with what can be done about it.

import { get, list, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { CONTROLLERS, TRADERS, hasRole } from "../lib/session.js";
import { when } from "../lib/time.js";
import { badge, button, card, table, tools } from "../lib/widgets.js";
import * as tasks from "../tasks/interruptions.js";

const STATES = { in_force: "warn", to_come: "good", ended: null };

/** Today's come with those of later days. What is in force comes first. */
export async function loadInterruptions(day, kinds = Object.keys(tasks.KINDS)) {
  const { now, today } = await get("/v1/public/market");
  const hasCome = (moment) => moment && Date.parse(moment) <= Date.parse(now);
  const stateOf = ({ start, end }) =>
    hasCome(end) ? "ended" : hasCome(start) ? "in_force" : "to_come";
  const lists = kinds.map(async (kind) => {
    const entries = await list(path`/v1/dispatch/days/${day}/${kind}`, { onward: day === today });
    return entries.map((logged) => ({ kind, logged, state: stateOf(logged) }));
  });
  const rank = (row) => Object.keys(STATES).indexOf(row.state);
  return (await Promise.all(lists))
    .flat()
    .sort((a, b) => rank(a) - rank(b) || Date.parse(a.logged.start) - Date.parse(b.logged.start));
}

function steps(row) {
  const { kind, state } = row;
  const inControl = hasRole(CONTROLLERS);
  if (!inControl && (kind !== "trips" || state === "ended")) return null;
  return tools(
    state === "in_force" && button("End", () => tasks.endInterruption(row)),
    button("Change", () => tasks.changeInterruption(row)),
    inControl && button("Withdraw", () => tasks.withdrawInterruption(row)),
  );
}

export function interruptionTable(rows, whenEmpty) {
  const what = ({ kind, logged }) => [
    tasks.KINDS[kind].name(logged),
    logged.explanation && h("p.note", {}, `${words(logged.reason)}: ${logged.explanation}`),
  ];
  const columns = [
    ["What", what, "prose"],
    ["State", ({ state }) => badge(words(state), STATES[state])],
    ["From", ({ logged }) => when(logged.start)],
    ["Until", ({ logged }) => (logged.end ? when(logged.end) : "No end yet")],
    hasRole(CONTROLLERS, TRADERS) && ["", steps],
  ];
  return table(columns, rows, whenEmpty);
}

/** Nothing is shown while there are none. */
export const interruptions = (rows) =>
  rows.length > 0 &&
  card({ title: "Trips, overrides and outages", wide: true }, interruptionTable(rows));
