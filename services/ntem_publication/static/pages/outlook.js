// What the public may know of the days and years ahead.

import { chosenDay, currentDay, dayPicker } from "../lib/address.js";
import { all, dayReport, list } from "../lib/api.js";
import { intervalChart } from "../lib/charts.js";
import { dollars, price, tenths, words } from "../lib/format.js";
import { EVERY, live } from "../lib/live.js";
import { COLOURS } from "../lib/plot.js";
import { addDays, longDay } from "../lib/time.js";
import { card, empty, fileLink, heading, table } from "../lib/widgets.js";

const TIMETABLE_DAYS = 14;

const csvOf = (day) => `/v1/public/days/${day}/outlook.csv`;

export default function (overview) {
  const day = chosenDay(currentDay(overview));
  const span = { first_day: day, last_day: addDays(day, TIMETABLE_DAYS) };
  const load = () =>
    all({
      report: dayReport(day),
      timetable: list("/v1/public/tie-break", span),
      years: list("/v1/public/capacity"),
    });
  const draw = ({ report, timetable, years }) => [
    demand(report),
    prices(report),
    (timetable.length > 0 || !report.rules?.central_commitment) && tieBreak(timetable, span),
    (years.length > 0 || report.rules?.central_commitment) && capacity(years),
  ];
  return [
    heading("Outlook", `Forecasts and pre-dispatch for ${longDay(day)}`, dayPicker(day)),
    live(EVERY.minute, load, draw),
  ];
}

function demand({ day, forecast, pre_dispatch: plan }) {
  const title = "Expected demand";
  if (!forecast && !plan) return card({ title }, empty("There is no forecast for this day."));
  return intervalChart({
    title,
    note: "The day-ahead forecast is fixed when the day begins",
    unit: "MW",
    series: [
      { name: "Latest pre-dispatch", values: plan?.demand_mw, colour: COLOURS.blue, area: true },
      {
        name: "Day-ahead forecast",
        values: forecast?.demand_mw,
        colour: COLOURS.ink,
        dash: plan && "dot",
      },
    ],
    csvUrl: csvOf(day),
  });
}

function prices({ day, pre_dispatch: plan }) {
  const title = "Expected price";
  if (!plan)
    return card({ title }, empty("No pre-dispatch is out. It is released after gate closure."));
  return intervalChart({
    title,
    note: `Pre-dispatch, release ${plan.version}. Nothing settles on it`,
    unit: "$/MWh",
    series: [{ name: "Pre-dispatch price", values: plan.prices, colour: COLOURS.red, area: true }],
    csvUrl: csvOf(day),
  });
}

function tieBreak(timetable, span) {
  const columns = [
    ["Trading day", (each) => longDay(each.day)],
    ["Energy and fast-start ties (random day)", (each) => each.random_day.join(" › "), "wrapped"],
    ["Self-commitment ties (random period)", (each) => each.random_period.join(" › "), "wrapped"],
  ];
  const controls = fileLink("CSV", `/v1/public/tie-break.csv?${new URLSearchParams(span)}`);
  return card(
    {
      title: "Tie-break timetable",
      note: "Generators, highest priority first",
      wide: true,
      controls,
    },
    table(columns, timetable, "There is no timetable for these days."),
  );
}

function capacity(years) {
  const columns = [
    ["Year", (each) => each.year],
    ["Design", (each) => words(each.design)],
    ["Requirement, MW", (each) => tenths(each.requirement_mw), "number"],
    ["Accredited, MW", (each) => tenths(each.accredited_mw), "number"],
    ["Capacity Price, per MW a year", (each) => dollars(each.price_per_mw_year), "number"],
    ["$/MW an hour", (each) => price(each.price_per_mw_hour), "number"],
  ];
  const controls = fileLink("CSV", "/v1/public/capacity.csv");
  return card(
    { title: "Capacity requirement and price", wide: true, controls },
    table(columns, years, "No year has been forecast yet."),
  );
}
