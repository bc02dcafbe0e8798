// The power system through a day: what runs, the reserve, the line and the constraints.

import { all, dayReport, get, list, path } from "../lib/api.js";
import { intervalChart } from "../lib/charts.js";
import { price, priceName, tenths, words } from "../lib/format.js";
import { loadOffers } from "../lib/offers.js";
import { COLOURS } from "../lib/plot.js";
import { INTERVALS, endTime, intervalOf } from "../lib/time.js";
import { badge, card, empty, stat, stats, table } from "../lib/widgets.js";
import { commitment, commitmentHeight } from "./commitment.js";
import { bandTable, meritOrder } from "./merit-order.js";
import { contingencies, securityFigure } from "./security.js";

/** `now` is the current interval, or null on any day but today. */
export async function loadSystem(day) {
  const url = path`/v1/dispatch/days/${day}`;
  const [{ rules, scheduled }, market] = await Promise.all([
    dayReport(day),
    get("/v1/public/market"),
  ]);
  return all({
    day,
    rules,
    now: market.today === day ? intervalOf(day, market.now) : null,
    plan: scheduled ? get(`${url}/pre-dispatch`) : null,
    instructed: list(`${url}/instructions`),
    security: list(`${url}/security`),
    forecasts: list(`${url}/forecasts`),
    trips: list(`${url}/trips`),
    outages: list("/v1/standing/outages", { status: "approved", first_day: day, last_day: day }),
    book: rules && loadOffers(day, rules),
  });
}

/** Each interval as it was instructed, or else as it is planned. */
function intervalsOf({ plan, instructed }) {
  return INTERVALS.map((interval, index) => {
    const done = instructed.find((each) => each.interval === interval);
    const planned = Object.entries(plan?.units ?? {}).map(([unit, { mw, reasons }]) => ({
      unit,
      mw: mw[index],
      reason: reasons[index],
    }));
    const units = new Map((done?.instructions ?? planned).map((each) => [each.unit, each]));
    return { units, system: done?.system ?? plan?.system?.[index] };
  });
}

/** The chosen interval; or else the current one, or on another day that of the peak. */
function focusOf({ chosen, now }, intervals) {
  const demand = intervals.map((each) => Number(each.system?.demand_mw ?? 0));
  return chosen ?? now ?? demand.indexOf(Math.max(...demand)) + 1;
}

export function systemFigures(state) {
  const intervals = intervalsOf(state);
  const interval = focusOf(state, intervals);
  const { system } = intervals[interval - 1];
  if (!system) return null;
  const { line, reserve_mw: held, reserve_required_mw: required } = system;
  const unserved = system.unserved_mw > 0 && badge(`${tenths(system.unserved_mw)} MW unserved`, "bad");
  const short = +held < +required && badge("Short", "bad");
  const flow = line.northward_mw < 0 ? "Southward" : `Northward, limit ${tenths(line.limit_mw)} MW`;
  return [
    stat(
      state.chosen || state.now ? "Demand" : "Peak demand",
      tenths(system.demand_mw),
      "MW",
      unserved || `Interval ending ${endTime(interval)}`,
    ),
    stat(
      "Expected price",
      price(state.plan?.prices[interval - 1]),
      "$/MWh",
      priceName(state.rules),
    ),
    stat("Reserve", tenths(held), "MW", [`${tenths(required)} MW required `, short]),
    securityFigure(state.security, interval),
    stat(
      "132 kV line",
      tenths(Math.abs(line.northward_mw)),
      "MW",
      line.in_service ? flow : badge("Out of service", "bad"),
    ),
  ];
}

export function systemCharts(state) {
  const intervals = intervalsOf(state);
  const interval = focusOf(state, intervals);
  const height = commitmentHeight(intervals);
  const stack = meritOrder(state, interval, intervals[interval - 1], { height });
  if (!intervals.some((each) => each.units.size)) {
    return [card({ title: "Commitment" }, empty("Nothing is scheduled for this day.")), stack];
  }
  const series = (pick) => intervals.map(({ system }) => (system ? pick(system) : null));
  const shared = { unit: "MW", now: state.now, height: 210 };
  const limit = { colour: COLOURS.red, dash: "dot" };
  return [
    commitment(intervals, state.now),
    stack,
    contingencies(state.security, state.now),
    intervalChart({
      ...shared,
      title: "Reserve",
      series: [
        {
          name: "Held",
          values: series((each) => each.reserve_mw),
          colour: COLOURS.blue,
          area: true,
        },
        { name: "Required", values: series((each) => each.reserve_required_mw), ...limit },
      ],
    }),
    intervalChart({
      ...shared,
      title: "132 kV line flow",
      series: [
        {
          name: "Northward",
          values: series((each) => each.line.northward_mw),
          colour: COLOURS.blue,
          area: true,
        },
        { name: "Limit", values: series((each) => each.line.limit_mw), ...limit },
      ],
    }),
  ];
}

/** All that is known of one interval. */
export function intervalDetail(state) {
  const intervals = intervalsOf(state);
  const interval = focusOf(state, intervals);
  const figures = systemFigures(state);
  return [
    figures && stats(figures),
    meritOrder(state, interval, intervals[interval - 1], { height: 320, wide: true }),
    bandTable(state, interval, intervals[interval - 1]),
    bindingConstraints(state),
  ];
}

export function bindingConstraints(state) {
  const intervals = intervalsOf(state);
  const interval = focusOf(state, intervals);
  const { system } = intervals[interval - 1];
  const active = (system?.equations ?? []).filter((each) => each.status !== "slack");
  const columns = [
    ["Equation", (each) => words(each.name), "wrapped"],
    ["Status", (each) => badge(words(each.status), each.status === "violated" ? "bad" : "warn")],
    ["Value", (each) => tenths(each.value), "number"],
    ["Limit", (each) => tenths(each.limit), "number"],
    ["Marginal value, $/h", (each) => price(each.marginal_value), "number wrapped"],
  ];
  const note = system && `In the interval ending ${endTime(interval)}`;
  return card(
    { title: "Binding constraints", note },
    table(columns, active, system ? "No equation binds." : "Nothing is scheduled for this day."),
  );
}
