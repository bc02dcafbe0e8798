// Ancillary contracts, and a day's log of what they gave.

import { dayPicker } from "../lib/address.js";
import { all, get, list, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { mw, words } from "../lib/format.js";
import { BODIES, hasRole } from "../lib/session.js";
import { longDay, period } from "../lib/time.js";
import { badge, button, card, table, tools } from "../lib/widgets.js";
import * as tasks from "../tasks/ancillary-contracts.js";
import { offerName } from "../tasks/tenders.js";
import { termColumns } from "./tenders.js";

export const loadContracts = () => list("/v1/settlement/ancillary-contracts");

const covers = (entry, day) => entry.first_day <= day && day <= (entry.last_day ?? day);

export function contracts(entries, today) {
  const inControl = hasRole("system_controller");
  const steps = (entry) =>
    tools(
      button("Change", () => tasks.changeContract(entry, today)),
      covers(entry, today) && button("End", () => tasks.endContract(entry, today)),
      button("Withdraw", () => tasks.withdrawContract(entry)),
    );
  const isReplaced = (entry) =>
    covers(entry, today) &&
    entries.findLast((each) => each.contract === entry.contract && covers(each, today)) !== entry;
  const name = (entry) => [
    entry.contract,
    isReplaced(entry) && [" ", badge("Later terms apply")],
    h("p.note", {}, `${words(entry.service)}: ${offerName(entry)}`),
  ];
  const days = (entry) => [
    tasks.isUndated(entry) ? "From the start" : longDay(entry.first_day),
    h("p.note", {}, entry.last_day ? `to ${longDay(entry.last_day)}` : "with no end"),
  ];
  const columns = [
    ["Contract", name, "prose"],
    ["Days", days],
    ...termColumns(entries),
    inControl && ["", steps],
  ];
  const controls = inControl && button("Record a contract", () => tasks.recordContract(today));
  return card(
    { title: "Ancillary contracts", wide: true, controls },
    table(columns, entries, "There is no contract."),
  );
}

export const loadOperatingLog = (day) =>
  all({ entries: loadContracts(), log: get(path`/v1/settlement/days/${day}/operating-log`) });

/** Intervals that follow each other and say the same share a row. */
function runsOf(entries) {
  const order = (a, b) => (a.contract ?? "").localeCompare(b.contract ?? "") || a.interval - b.interval;
  const runs = [];
  for (const { interval, ...said } of entries.toSorted(order)) {
    const run = runs.at(-1);
    const isSame = run && Object.keys(said).every((name) => run[name] === said[name]);
    if (isSame && run.last === interval - 1) run.last = interval;
    else runs.push({ ...said, first: interval, last: interval });
  }
  return runs;
}

export function operatingLog(day, { entries, log }) {
  const inControl = hasRole("system_controller");
  const names = [...new Set(entries.filter((e) => covers(e, day)).map((each) => each.contract))];
  const times = ["Darwin time", (run) => period(run.first, run.last)];
  const correcting = (task) => inControl && ["", (run) => tools(button("Correct", () => task(run)))];
  const logService = (run) => tasks.logService(day, names, run);
  const logFlow = (run) => tasks.logLineFlow(day, run);
  const services = [
    ["Contract", (run) => run.contract],
    times,
    ["Available", (run) => (run.available ? "Yes" : badge("No", "warn"))],
    ["Enabled, MW", (run) => (run.enabled_mw ? mw(run.enabled_mw) : "As instructed"), "number"],
    ["Calls in each interval", (run) => run.dispatches, "number wrapped"],
    correcting(logService),
  ];
  const flows = [
    times,
    ["Northward, MW", (run) => mw(run.northward_mw), "number"],
    ["Limit without batteries, MW", (run) => mw(run.limit_without_batteries_mw), "number wrapped"],
    correcting(logFlow),
  ];
  const note = `For ${longDay(day)}`;
  const whenEmpty = names.length
    ? "Nothing is logged, so each contract counts as available, and as instructed."
    : "No contract is in force on this day.";
  return [
    card(
      {
        title: "Operating log",
        note,
        wide: true,
        controls: inControl && names.length > 0 && button("Log a service", () => logService()),
      },
      dayPicker(day),
      table(services, runsOf(log.services), whenEmpty),
    ),
    hasRole(BODIES) &&
      card(
        {
          title: "Measured line flow",
          note,
          wide: true,
          controls: inControl && button("Log the line's flow", () => logFlow()),
        },
        table(flows, runsOf(log.line_flows), "Nothing is logged, so the instructed flow counts."),
      ),
  ];
}
