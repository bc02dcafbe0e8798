// Retailers' forecasts of their demand on the peak day: a retailer's own, and all of a year's.

import { list } from "../lib/api.js";
import { intervalChart } from "../lib/charts.js";
import { mw } from "../lib/format.js";
import { EVERY, live } from "../lib/live.js";
import { COLOURS } from "../lib/plot.js";
import { hasRole, session } from "../lib/session.js";
import { addDays, longDay } from "../lib/time.js";
import { badge, button, card, table } from "../lib/widgets.js";
import { firstDayOf, yearsFrom } from "../lib/years.js";
import { MANAGERS, lodgeForecast } from "../tasks/capacity.js";

const PALETTE = [COLOURS.blue, COLOURS.orange, COLOURS.red, COLOURS.ink];

export const loadRetailerForecasts = () => list("/v1/capacity/retailer-forecasts");

const FORECAST = [
  [
    "Forecast",
    ({ forecast }) => {
      if (!forecast) return badge("Not lodged", "warn");
      return [badge("Lodged", "good"), forecast.first_day && ` from ${longDay(forecast.first_day)}`];
    },
  ],
  ["Highest, MW", ({ forecast }) => mw(forecast && Math.max(...forecast.peak_day_mw)), "number"],
];

const lodging = ({ year, participant, forecast }) =>
  button(forecast ? "Change" : "Lodge", () => lodgeForecast(year, participant, forecast));

export function ownForecasts(today) {
  const { participant } = session.actor;
  const isFixed = ({ year, forecast }) => forecast && firstDayOf(year) <= today;
  const columns = [
    ["Year", (row) => row.year],
    ["Due by", (row) => longDay(addDays(firstDayOf(row.year), -1))],
    ...FORECAST,
    ["", (row) => (isFixed(row) ? "The year has begun" : lodging(row)), "number"],
  ];
  const note = "Your demand on the day of the system's peak, which sets your obligation";
  return live(EVERY.minute, loadRetailerForecasts, (lodged) => {
    const row = (year) => ({ year, participant, forecast: lodged.find((e) => e.year === year) });
    return card({ title: "Your forecasts", note, wide: true }, table(columns, yearsFrom(today).map(row)));
  });
}

/** `obligations` is a column for each design that the year is under. */
export function retailersOfYear({ year, retailers, lodged, requirements }, obligations) {
  const forecastOf = (name) => lodged.find((each) => each.participant === name);
  const rows = retailers.map((name) => ({ year, participant: name, forecast: forecastOf(name) }));
  const columns = [
    ["Retailer", (row) => row.participant],
    ...FORECAST,
    ...obligations,
    hasRole(MANAGERS) && ["", lodging, "number"],
  ];
  const note = requirements.some((each) => each.follows_meters)
    ? "Until all have lodged, metered load stands in, and the Capacity page has each day's obligations"
    : "The requirement is shared out once all have lodged";
  const series = lodged.map((each, index) => ({
    name: each.participant,
    values: each.peak_day_mw,
    colour: PALETTE[index % PALETTE.length],
    dash: index >= PALETTE.length ? "dot" : null,
  }));
  return [
    card(
      { title: "Retailers' forecasts and obligations", note, wide: true },
      table(columns, rows, "No retailer is registered in this year."),
    ),
    lodged.length > 0 && intervalChart({ title: "Demand on the peak day", unit: "MW", series, wide: true }),
  ];
}
