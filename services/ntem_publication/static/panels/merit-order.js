// Every band on offer in one interval, cheapest first, and how much of each is dispatched.

import { marker } from "../lib/charts.js";
import { mw, price, words } from "../lib/format.js";
import { offersInForce } from "../lib/offers.js";
import { COLOURS, chart, plain } from "../lib/plot.js";
import { endTime, intervalStart } from "../lib/time.js";
import { card, empty, table } from "../lib/widgets.js";

const title = "Merit order";

/** What trips and approved outages leave of a unit, if they hold in any part of the interval. */
function leftMw({ day, trips, outages }, interval, unit) {
  const [from, to] = [interval, interval + 1].map((each) => +new Date(intervalStart(day, each)));
  const holding = [...trips, ...outages].filter(
    ({ start, end }) => Date.parse(start) < to && (!end || Date.parse(end) > from),
  );
  return Math.min(...holding.filter((each) => each.unit === unit).map((e) => e.available_mw));
}

/** Bands are cut to a unit's forecast, its stated availability, and what is left of it. */
function slices(state, interval, units) {
  const { day, book, forecasts } = state;
  if (!book) return [];
  const found = [];
  for (const [unit, { offer, bands }] of offersInForce(book, intervalStart(day, interval))) {
    const forecastMw = forecasts.find((each) => each.series === unit)?.mw[interval - 1];
    let availableMw = Math.min(
      forecastMw ?? Infinity,
      offer.costs?.available_mw ?? Infinity,
      leftMw(state, interval, unit),
    );
    let runningMw = Math.max(units.get(unit)?.mw ?? 0, 0);
    for (const [index, band] of bands.entries()) {
      const widthMw = Math.min(band.mw, availableMw);
      const usedMw = Math.min(widthMw, runningMw);
      const shared = { unit, owner: offer.participant, band: index + 1, cost: Number(band.cost) };
      found.push(
        { ...shared, mw: usedMw, used: true },
        { ...shared, mw: widthMw - usedMw, used: false },
      );
      availableMw -= widthMw;
      runningMw -= usedMw;
    }
  }
  let totalMw = 0;
  return found
    .filter((each) => each.mw > 0.0005)
    .sort((a, b) => a.cost - b.cost || Number(b.used) - Number(a.used))
    .map((each) => ({ ...each, totalMw: (totalMw += each.mw) }));
}

export function bandTable(state, interval, { units }) {
  const stack = slices(state, interval, units);
  const done = state.instructed.some((each) => each.interval === interval);
  const use = ({ unit, used }) => (used ? `For ${words(units.get(unit).reason).toLowerCase()}` : "No");
  const columns = [
    ["Unit", (each) => each.unit],
    ["Participant", (each) => each.owner],
    ["Band", (each) => each.band, "number"],
    ["Price, $/MWh", (each) => price(each.cost), "number"],
    ["MW", (each) => mw(each.mw), "number"],
    ["Running total, MW", (each) => mw(each.totalMw), "number"],
    [done ? "Instructed" : "Planned", use, "number"],
  ];
  const note = "Cheapest first, as offered. A band that is used in part has two rows";
  return stack.length > 0 && card({ title: "Bands", note, wide: true }, table(columns, stack));
}

/** `look` has its `height`, and whether it is `wide`. */
export function meritOrder(state, interval, { units, system }, look) {
  const stack = slices(state, interval, units);
  if (!stack.length) return card({ title, ...look }, empty("There are no offers for this day."));
  const floor = Math.max(...stack.map((each) => each.cost)) / 80;
  const bars = (name, used, color) => {
    const own = stack.filter((each) => each.used === used);
    return {
      type: "bar",
      name,
      x: own.map((each) => each.totalMw - each.mw / 2),
      y: own.map((each) => each.cost || floor), // A band at $0 still has to be seen.
      width: own.map((each) => each.mw),
      marker: { color, line: { color: "#fff", width: 0.6 } },
      customdata: own.map((each) => [plain(each.unit), each.band, each.mw, each.cost]),
      hovertemplate:
        "%{customdata[0]} band %{customdata[1]}: %{customdata[2]:.1f} MW" +
        " at $%{customdata[3]:.2f}/MWh<extra></extra>",
    };
  };
  return chart({
    title,
    note: `Available bands by price, in the interval ending ${endTime(interval)}`,
    header: ["Unit", "Band", "Price, $/MWh", "MW", "Running total, MW", "Dispatched"],
    rows: stack.map(({ unit, band, cost, mw, totalMw, used }) => [
      unit,
      band,
      cost.toFixed(2),
      mw.toFixed(3),
      totalMw.toFixed(3),
      used ? "yes" : "no",
    ]),
    ...look,
    traces: [
      bars("Dispatched", true, COLOURS.blue),
      bars(units.size ? "Not dispatched" : "Offered", false, "#c9d1da"),
    ],
    layout: {
      xaxis: { title: "Running total, MW" },
      yaxis: { title: "$/MWh" },
      barmode: "overlay",
      hovermode: "closest",
      showlegend: true,
      ...marker(system && Number(system.demand_mw), "Demand"),
    },
  });
}
