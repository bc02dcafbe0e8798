// The public account of one trading day (Functional Specification 4.8).

import { chosenDay, currentDay, dayPicker, pageLink } from "../lib/address.js";
import { dayReport } from "../lib/api.js";
import { intervalChart, unitMap } from "../lib/charts.js";
import { mw, price, priceName, sum, tenths, whole, words } from "../lib/format.js";
import { EVERY, loaded } from "../lib/live.js";
import { COLOURS } from "../lib/plot.js";
import { INTERVALS, between, endTime, longDay, period } from "../lib/time.js";
import { badge, blank, card, empty, fileLink, heading, stat, stats, table } from "../lib/widgets.js";

/** From the bottom of the stack. */
const FUELS = {
  landfill_gas: COLOURS.green,
  steam: COLOURS.sky,
  gas: COLOURS.blue,
  diesel: COLOURS.ink,
  solar: COLOURS.orange,
  battery: COLOURS.purple,
  demand_response: COLOURS.red,
  unknown: COLOURS.grey,
};

const file = (day, name) => `/v1/public/days/${day}/${name}`;

export default function (overview) {
  const day = chosenDay(overview.latest_day ?? currentDay(overview));
  const metered = overview.latest_metered_day;
  const draw = (report) => [
    heading(
      longDay(day),
      ["Trading day, 04:00 to 04:00 ", standing(report.figures)],
      dayPicker(day),
      report.figures && fileLink("Daily workbook", file(day, "workbook.xlsx")),
      report.figures?.provisional &&
        metered &&
        pageLink("Go to the last metered day", "day", { day: metered }),
    ),
    report.figures ? published(report) : awaited(report),
  ];
  return loaded(EVERY.minute, () => dayReport(day), draw);
}

function standing(figures) {
  if (!figures) return null;
  return figures.provisional ? badge("Provisional", "warn") : badge("Metered", "good");
}

function awaited(report) {
  if (!report.rules) return blank("The market does not trade on this day", "Choose another day.");
  const text =
    "Provisional prices are published when the day ends. Demand and generation follow with its meter data.";
  return [blank("This day is not priced yet", text), report.forecast && demand(report, true)];
}

const published = (report) => [
  figures(report),
  prices(report),
  demand(report),
  report.generation && generation(report),
  report.constraints && constraints(report),
];

function figures({ figures: day }) {
  const at = (values, extreme) =>
    values && `Interval ending ${endTime(values.findIndex((each) => +each === +extreme) + 1)}`;
  return stats(
    stat("Average price", price(day.average_price), "$/MWh", `Lowest ${price(day.lowest_price)}`),
    stat("Highest price", price(day.highest_price), "$/MWh", at(day.prices, day.highest_price)),
    stat("Peak demand", tenths(day.peak_demand_mw), "MW", at(day.demand_mw, day.peak_demand_mw)),
    stat("Average demand", tenths(day.average_demand_mw), "MW"),
    stat("Generation", whole(day.generation_mwh), "MWh", "Sent out"),
  );
}

const prices = ({ day, rules, figures }) =>
  intervalChart({
    title: priceName(rules),
    note: figures.provisional
      ? "From instructed output, until meter data is in"
      : "From meter data",
    unit: "$/MWh",
    series: [{ name: "Price", values: figures.prices, colour: COLOURS.red, area: true }],
    csvUrl: file(day, "intervals.csv"),
  });

function demand({ day, figures, forecast }, wide) {
  const title = "System demand";
  const [actual, expected] = [figures?.demand_mw, forecast?.demand_mw];
  if (!actual && !expected) return card({ title }, empty("Demand follows with the meter data."));
  const miss = () =>
    sum(actual.map((each, index) => Math.abs(each - expected[index]))) / actual.length;
  const notes = {
    actual: "All energy sent out",
    forecast: "Actual demand follows with the meter data",
  };
  return intervalChart({
    title,
    wide,
    note:
      actual && expected
        ? `The forecast was ${tenths(miss())} MW out on average`
        : notes[actual ? "actual" : "forecast"],
    unit: "MW",
    series: [
      { name: "Actual", values: actual, colour: COLOURS.blue, area: true },
      { name: "Day-ahead forecast", values: expected, colour: COLOURS.ink, dash: "dot" },
    ],
    csvUrl: file(day, expected ? "outlook.csv" : "intervals.csv"),
  });
}

function generation({ day, generation: { units } }) {
  const series = Object.entries(FUELS).map(([fuel, colour]) => {
    const own = Object.values(units).filter((unit) => (unit.technology ?? "unknown") === fuel);
    const values = INTERVALS.map((_, index) => sum(own.map((unit) => unit.mw[index])).toFixed(3));
    return own.length ? { name: words(fuel), values, colour, bar: true } : null;
  });
  const byUnit = Object.entries(units).map(([name, unit]) => [name, unit.mw]);
  return [
    intervalChart({
      title: "Generation by fuel",
      note: "Average MW sent out. Charging is below zero",
      unit: "MW",
      series,
      height: Math.max(260, 90 + 17 * byUnit.length),
      csvUrl: file(day, "fuels.csv"),
    }),
    unitMap({
      title: "Generation by unit",
      note: "Average MW sent out",
      units: Object.fromEntries(byUnit),
      csvUrl: file(day, "generation.csv"),
    }),
  ];
}

function constraints({ day, constraints: { exclusions, equations, cannot_regulate, trips } }) {
  const never = cannot_regulate.length ? `. Never: ${cannot_regulate.join(", ")}` : "";
  const unitColumns = [
    ["Unit", (each) => each.unit],
    ["Darwin time", (each) => between(each.start, each.end)],
    ["Reason", (each) => words(each.reason)],
  ];
  const tripColumns = [
    ...unitColumns.slice(0, 2),
    ["Still available, MW", (each) => mw(each.available_mw), "number"],
  ];
  const equationColumns = [
    ["Equation", (each) => words(each.name)],
    ["Darwin time", (each) => period(each.first_interval, each.last_interval)],
    ["Status", (each) => badge(words(each.status), each.status === "violated" ? "bad" : "warn")],
  ];
  return [
    card(
      {
        title: "Constrained units",
        note: `When they could not set the price${never}`,
        controls: fileLink("CSV", file(day, "constraints.csv")),
      },
      table(unitColumns, exclusions, "No unit was constrained."),
    ),
    card(
      {
        title: "Binding constraints",
        note: "Limits that dispatch ran up against",
        controls: fileLink("CSV", file(day, "equations.csv")),
      },
      table(equationColumns, equations, "None was recorded."),
    ),
    trips.length > 0 &&
      card(
        { title: "Trips", note: "Forced outages", controls: fileLink("CSV", file(day, "trips.csv")) },
        table(tripColumns, trips),
      ),
  ];
}
