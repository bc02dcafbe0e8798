// Where dispatch has not gone as it should: missed intervals, broken limits, units that cannot comply.

import { all, list, path } from "../lib/api.js";
import { count, mw } from "../lib/format.js";
import { CONTROLLERS, hasRole } from "../lib/session.js";
import { addDays, period, shortDay, when } from "../lib/time.js";
import { badge, button, card, table, tools } from "../lib/widgets.js";
import { override } from "../tasks/interruptions.js";

const MOST_DAYS_BACK = 14;
const LIMITS = { max_run: "Maximum run time", availability: "Availability" };

/** The day's, and those of the days before for as long as each has any. */
async function loadMissed(last) {
  const missed = [];
  for (let back = 0; back <= MOST_DAYS_BACK; back++) {
    const own = await list(path`/v1/dispatch/days/${addDays(last, -back)}/missed`);
    if (back && !own.length) break;
    missed.unshift(...own);
  }
  return missed;
}

export const loadDepartures = (day) =>
  all({
    missed: loadMissed(day),
    broken: list(path`/v1/dispatch/days/${day}/broken-limits`),
    failed: list(path`/v1/dispatch/days/${day}/cannot-comply`),
  });

/** Nothing is shown while all is well. */
export const departures = ({ missed, broken, failed }) => [
  failed.length > 0 && complianceFailures(failed),
  missed.length > 0 && missedIntervals(missed),
  broken.length > 0 && brokenLimits(broken),
];

const overrideFor = ({ day, unit, available_mw }) => override(day, { unit, mw: available_mw });

function complianceFailures(failed) {
  const columns = [
    ["Unit", (each) => each.unit],
    ["Darwin time", (each) => period(each.interval, each.interval)],
    ["Can give, MW", (each) => mw(each.available_mw), "number"],
    ["Why", (each) => each.reason, "prose"],
    hasRole(CONTROLLERS) && ["", (each) => tools(button("Override", () => overrideFor(each)))],
  ];
  return card(
    {
      title: "Cannot comply",
      note: "A lower MW is logged as a trip. Any other instruction stands until it is overridden",
      controls: badge(count(failed.length, "answer"), "bad"),
      wide: true,
    },
    table(columns, failed.toReversed()),
  );
}

function missedIntervals(missed) {
  const runs = [];
  for (const { day, interval } of missed) {
    const run = runs.at(-1);
    if (run?.day === day && run.last === interval - 1) run.last = interval;
    else runs.push({ day, first: interval, last: interval });
  }
  const columns = [
    ["Trading day", (run) => shortDay(run.day)],
    ["Darwin time", (run) => period(run.first, run.last)],
    ["Intervals", (run) => run.last - run.first + 1, "number"],
  ];
  return card(
    {
      title: "Missed intervals",
      note: "They had no instruction. A start or a constraint counts only if System Control logs it",
      controls: badge(count(missed.length, "interval"), "bad"),
      wide: true,
    },
    table(columns, runs.toReversed()),
  );
}

function brokenLimits(broken) {
  const columns = [
    ["Unit", (each) => each.unit],
    ["Limit", (each) => LIMITS[each.limit] ?? each.limit],
    ["From", (each) => when(each.start)],
    ["Until", (each) => when(each.end)],
    ["Why", (each) => each.explanation, "prose"],
  ];
  return card(
    {
      title: "Broken limits",
      note: "The latest schedule cannot keep these together with the unit's other limits",
      controls: badge(count(broken.length, "limit"), "warn"),
      wide: true,
    },
    table(columns, broken),
  );
}
