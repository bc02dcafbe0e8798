// The demand and solar forecasts that stand for a day, and where each came from.

import { chosenDay, currentDay, dayPicker, liveDay } from "../lib/address.js";
import { all, list, path } from "../lib/api.js";
import { intervalChart } from "../lib/charts.js";
import { h } from "../lib/dom.js";
import { mw, sum, tenths } from "../lib/format.js";
import { EVERY, live } from "../lib/live.js";
import { COLOURS } from "../lib/plot.js";
import { CONTROLLERS, hasRole, nameOf } from "../lib/session.js";
import { addDays, endTime, when } from "../lib/time.js";
import { badge, button, card, heading, table, tools } from "../lib/widgets.js";
import * as tasks from "../tasks/forecasts.js";

const DASHES = [null, "dash", "dot"];

export default function (overview) {
  const day = chosenDay(currentDay(overview));
  const draw = (rows) => [standing(day, rows), charts(rows)];
  return [
    heading("Forecasts", liveDay(day, overview), dayPicker(day)),
    live(EVERY.live, () => load(day), draw),
  ];
}

/** A row for each zone and solar unit, and for anything else that has a forecast. */
async function load(day) {
  const { sources, earlier, units } = await all({
    sources: list(path`/v1/dispatch/days/${day}/forecast-sources`),
    earlier: list(path`/v1/dispatch/days/${addDays(day, -1)}/forecasts`),
    units: list("/v1/standing/units", { day }),
  });
  const solar = units.filter((each) => each.technology === "solar").map((each) => each.unit);
  const names = new Set([...tasks.ZONES, ...solar, ...sources.map((each) => each.forecast.series)]);
  return [...names].map((series) => ({
    series,
    source: sources.find((each) => each.forecast.series === series),
    before: earlier.find((each) => each.series === series),
  }));
}

function origin({ series, source }) {
  if (!source) return series === "darwin" ? badge("None: no schedule", "bad") : badge("None");
  const { issued_by: by, issued_at: at } = source;
  return [
    by ? `Issued by ${nameOf(by)}` : "Baseline, from meter data",
    h("p.note", {}, when(at)),
  ];
}

function standing(day, rows) {
  const of = (describe) => (row) => row.source && describe(row.source.forecast.mw.map(Number));
  const steps = (row) =>
    tools(
      button(row.source ? "Change" : "Issue", () => tasks.issueForecast(day, row)),
      row.source && button("Adjust", () => tasks.adjustForecast(row.source.forecast)),
    );
  const columns = [
    ["Series", (row) => tasks.seriesName(row.series), "wrapped"],
    ["Source", origin, "wrapped"],
    ["Lowest, MW", of((each) => mw(Math.min(...each))), "number"],
    ["Peak, MW", of((each) => mw(Math.max(...each))), "number"],
    ["Peak ends", of((each) => endTime(each.indexOf(Math.max(...each)) + 1)), "number"],
    ["Energy, MWh", of((each) => tenths(sum(each) / 2)), "number"],
    hasRole(CONTROLLERS) && ["", steps],
  ];
  const controls = hasRole(CONTROLLERS) && [
    button("Upload forecasts", tasks.uploadForecasts),
    button("Log a reading", () => tasks.logReading(day)),
  ];
  const note = "The baseline stands for a series until a forecast is issued";
  return card({ title: "What stands", note, wide: true, controls }, table(columns, rows));
}

function charts(rows) {
  const palette = Object.values(COLOURS);
  const issued = rows.filter((row) => row.source);
  const isDemand = (row) => tasks.ZONES.includes(row.series);
  const groups = Object.entries({
    "Demand forecast": issued.filter(isDemand),
    "Solar forecast": issued.filter((row) => !isDemand(row)),
  }).filter(([, own]) => own.length);
  const line = (row, index) => ({
    name: tasks.seriesName(row.series),
    values: row.source.forecast.mw,
    colour: palette[index % palette.length],
    dash: DASHES[index % DASHES.length],
  });
  return groups.map(([title, own]) =>
    intervalChart({ title, unit: "MW", series: own.map(line), wide: groups.length === 1 }),
  );
}
