// Forecasting a capacity year, and assessing units.

import { Problem, path, post } from "../lib/api.js";
import { count, mw } from "../lib/format.js";
import { ask, figure, formData } from "../lib/forms.js";
import { hasRole } from "../lib/session.js";
import { INTERVALS, longDay } from "../lib/time.js";
import { ALWAYS } from "./register.js";

export const MANAGERS = ["reliability_manager", "market_operator"];

export const forecastPeak = (year, earlier) =>
  ask({
    title: `Forecast the peak of ${year}`,
    note: "The year's requirement and Capacity Price follow from it, and are published.",
    fields: [
      figure("peak_mw", "Peak demand, MW", {
        value: earlier?.peak_mw,
        min: 0,
        hint: "Exceeded in one year of ten.",
      }),
      figure("fcas_mw", "Frequency control, MW", {
        value: earlier?.fcas_mw,
        min: 0,
        hint: "Capacity held for it (FCAS).",
      }),
    ],
    verb: "Record",
    done: "The peak forecast is recorded.",
    conflict: "The forecast has changed",
    submit: (values) => post("/v1/capacity/peak-forecasts", { ...values, year }),
  });

export const uploadHours = (year) =>
  ask({
    title: `Hourly forecast for ${year}`,
    note: "A row for every hour of the year, with the columns hour (1 starts at 00:00 on 1 July) and demand_mw. A sunshine column may give solar output as a share of capacity.",
    fields: [{ name: "file", label: "CSV file", type: "file" }],
    verb: "Upload",
    done: "The hourly forecast is recorded.",
    conflict: "The forecast has changed",
    submit: (values) => post(path`/v1/capacity/years/${year}/hourly-forecast`, formData(values)),
  });

/** A row or a column from a spreadsheet. A comma is not taken as a mark of any kind. */
function halfHours(text) {
  const figures = text.split(/\s+/).filter(Boolean);
  const refuse = (cause) => new Problem("This was refused.", [{ place: "peak_day_mw", cause }]);
  const odd = figures.findIndex((each) => !/^(\d+\.?\d*|\.\d+)$/.test(each));
  if (odd >= 0) throw refuse(`figure ${odd + 1} is “${figures[odd]}”; write it as 85.5`);
  if (figures.length === INTERVALS.length) return figures;
  throw refuse(`has ${count(figures.length, "figure")}, and needs ${INTERVALS.length}`);
}

export const lodgeForecast = (year, participant, earlier) =>
  ask({
    title: `${participant}'s forecast for ${year}`,
    note: `Its demand on the day of the system's peak.${hasRole(MANAGERS) ? "" : " Once the year has begun, only the Reliability Manager can change it."}`,
    fields: [
      {
        name: "peak_day_mw",
        label: "Demand in each half hour, MW",
        type: "textarea",
        rows: 8,
        value: earlier?.peak_day_mw.join("\n"),
        hint: "48 figures, from 04:00. Paste a column or a row from a spreadsheet.",
      },
      hasRole(MANAGERS) && {
        name: "first_day",
        label: "Counts from",
        type: "date",
        optional: true,
        value: earlier?.first_day,
        hint: "Left blank, it counts for the whole year.",
      },
    ],
    verb: "Lodge",
    done: "The forecast is lodged.",
    conflict: "The forecast has changed",
    submit: ({ peak_day_mw: text, ...rest }) =>
      post("/v1/capacity/retailer-forecasts", {
        ...rest,
        year,
        participant,
        peak_day_mw: halfHours(text),
      }),
  });

/** `opens` is the day whose assessment the year's accreditation rests on. */
export function assess(unit, opens, { earlier = null, from = earlier?.first_day }) {
  const found = (name, label, more) =>
    figure(name, label, { optional: true, min: 0, value: earlier?.[name], ...more });
  const day = (name, label, value) => ({ name, label, value, type: "date", optional: true, half: true });
  const tick = (name, label, checked) => ({ name, label, checked, type: "checkbox" });
  const submit = (values) => {
    const ticked = { storage_backed: "storage_backed" in values, withdrawn: "withdrawn" in values };
    return post("/v1/capacity/facilities", { ...values, ...ticked, unit: unit.unit });
  };
  ask({
    title: `Assess ${unit.unit}`,
    note: `Leave blank what you have not assessed. This year's accreditation rests on what applies on ${longDay(opens)}.`,
    fields: [
      found("capacity_mw", "Can deliver, MW", { hint: `It has registered ${mw(unit.base_max_mw)}.` }),
      found("accredited_mw", "Accredited, MW", { hint: "Only if it was worked out elsewhere." }),
      found("forced_outage_rate", "Forced outage rate, 0 to 1", { max: 1 }),
      found("repair_hours", "Hours to repair", { min: 1 }),
      day("first_day", "From", from === ALWAYS ? null : from),
      day("last_day", "To", earlier?.last_day),
      unit.technology === "solar" && tick("storage_backed", "Backed by storage", earlier?.storage_backed),
      earlier && earlier.first_day === from && tick("withdrawn", "Withdraw it, as a mistake", false),
    ],
    verb: "Record",
    done: "The assessment is recorded.",
    conflict: "The assessment has changed",
    submit: (values) => submit(from === ALWAYS ? { first_day: ALWAYS, ...values } : values),
  });
}
