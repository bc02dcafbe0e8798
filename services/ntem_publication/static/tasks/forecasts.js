// Issuing a day's forecasts, and correcting them with what the control room reads.

import { Problem, post } from "../lib/api.js";
import { words } from "../lib/format.js";
import { ask, figure, formData, moment } from "../lib/forms.js";
import { INTERVALS, endTime, longDay } from "../lib/time.js";
import { ownUnits, thisMinute } from "./system-control.js";

export const ZONES = ["darwin", "katherine"];

export const seriesName = (series) => (ZONES.includes(series) ? `${words(series)} demand` : series);

const asColumn = (mw) => INTERVALS.map((each) => `${endTime(each)}\t${mw[each - 1]}`).join("\n");

/** It starts from the forecast that stands, or else from the day before's. */
export function issueForecast(day, { series, source, before }) {
  const from = source?.forecast ?? before;
  const origin = from && from.day !== day ? ` These are the figures for ${longDay(from.day)}.` : "";
  ask({
    title: `Forecast: ${seriesName(series)}, ${longDay(day)}`,
    note: `Paste a column of 48 figures from a spreadsheet${from ? ", or edit these" : ""}.${origin}`,
    fields: [
      {
        name: "text",
        label: "MW in each half hour from 04:00",
        type: "textarea",
        rows: 14,
        value: from && asColumn(from.mw),
        hint: "Each figure may follow its interval's number, start or end.",
      },
    ],
    verb: "Issue the forecast",
    done: "The forecast is issued.",
    conflict: "The forecast has changed",
    submit: ({ text }) => post("/v1/dispatch/forecasts/column", { day, series, text }),
  });
}

export const intervalFields = (first = 1, last = INTERVALS.length) => [
  {
    name: "first",
    label: "From",
    options: INTERVALS.map((each) => [each, endTime(each - 1)]),
    value: first,
    half: true,
  },
  {
    name: "last",
    label: "Until",
    options: INTERVALS.map((each) => [each, endTime(each)]),
    value: last,
    half: true,
  },
];

export function chosenIntervals({ first, last }) {
  if (+last < +first) throw new Problem("Until must be after From. The day runs from 04:00.");
  return INTERVALS.slice(first - 1, last);
}

export function adjustForecast({ day, series, mw }) {
  const submit = ({ by, measure, first, last }) => {
    const chosen = chosenIntervals({ first, last });
    const moved = (old) => (measure === "mw" ? +old + +by : old * (1 + by / 100));
    const adjusted = mw.map((old, index) =>
      chosen.includes(index + 1) ? String(Number(Math.max(moved(old), 0).toFixed(3))) : old,
    );
    return post("/v1/dispatch/forecasts", { day, series, mw: adjusted });
  };
  const measures = Object.entries({ mw: "MW", share: "Per cent" });
  ask({
    title: `Adjust: ${seriesName(series)}, ${longDay(day)}`,
    note: "A figure below 0 lowers the forecast, as far as 0 MW.",
    fields: [
      ...intervalFields(),
      figure("by", "Raise by"),
      { name: "measure", label: "In", options: measures, half: true },
    ],
    verb: "Issue the forecast",
    done: "The forecast is issued.",
    conflict: "The forecast has changed",
    submit,
  });
}

export const uploadForecasts = () =>
  ask({
    title: "Upload forecasts",
    note:
      "A CSV file with the columns trading_day, interval, series and mw, for any days. A series " +
      "is darwin, katherine or a solar unit. All of it is issued, or none.",
    fields: [{ name: "file", label: "File", type: "file", accept: ".csv,.tsv,.txt" }],
    verb: "Upload",
    done: ({ events }) =>
      events.length > 1 ? `${events.length} forecasts are issued.` : "The forecast is issued.",
    conflict: "A forecast has changed",
    submit: (values) => post("/v1/dispatch/forecasts/files", formData(values)),
  });

export async function logReading(day) {
  const units = await ownUnits(day);
  const named = (technology) =>
    units.filter((each) => each.technology === technology).map((each) => each.unit);
  const batteries = named("battery");
  const options = [
    ...[...ZONES, ...named("solar")].map((each) => [each, `${seriesName(each)}, MW`]),
    ...batteries.map((each) => [each, `Charge of ${each}, MWh`]),
  ];
  ask({
    title: "Log a reading",
    note: "It corrects the forecast for the next few intervals, or a battery's charge.",
    fields: [
      { name: "series", label: "Of", options },
      figure("figure", "Reading", { min: 0 }),
      moment("at", "At", { value: await thisMinute() }),
    ],
    verb: "Log the reading",
    done: "The reading is logged.",
    submit: ({ series, figure: read, at }) => {
      const kind = batteries.includes(series) ? "stored_mwh" : "mw";
      return post("/v1/dispatch/observations", { at, [kind]: { [series]: read } });
    },
  });
}
