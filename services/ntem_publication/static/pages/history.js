// The daily figures, over a week or over years.

import { here, href, keepInAddress, pageLink } from "../lib/address.js";
import { get } from "../lib/api.js";
import { seriesChart } from "../lib/charts.js";
import { fill, h } from "../lib/dom.js";
import { count, price, sum, tenths, whole, words } from "../lib/format.js";
import { form } from "../lib/forms.js";
import { EVERY, live } from "../lib/live.js";
import { COLOURS } from "../lib/plot.js";
import { addDays, isDay, longDay } from "../lib/time.js";
import {
  badge,
  blank,
  button,
  card,
  fileLink,
  heading,
  problem,
  stat,
  stats,
  table,
} from "../lib/widgets.js";

const RANGES = { week: 7, month: 31, quarter: 92, year: 366, all: null };
const FIRST_ROWS = 31;
const DAY_MS = 86_400_000;

export default function ({ market, latest_day: latest }) {
  const { range, ...given } = here().query;
  const spanOf = (name) => ({
    first_day: RANGES[name] ? addDays(latest, 1 - RANGES[name]) : market.first_day,
    last_day: latest,
  });
  if (!latest) {
    return [heading("History"), blank("No day has been published yet", "Each is added when it ends.")];
  }
  const usual = given.first_day || given.last_day ? "all" : "month";
  const span = spanOf(Object.hasOwn(RANGES, range) ? range : usual);
  for (const end of ["first_day", "last_day"]) span[end] = given[end] ?? span[end];
  keepInAddress(span);
  const choices = Object.keys(RANGES).map((name) => {
    const address = href("history", spanOf(name));
    const link = { href: address, "aria-current": address === location.hash && "true" };
    return h("a.button", link, words(name));
  });
  const fault = faultIn(span);
  const title = fault ? "Daily figures" : `${longDay(span.first_day)} to ${longDay(span.last_day)}`;
  const csvUrl = `/v1/public/days.csv?${new URLSearchParams(span)}`;
  const draw = (daily) =>
    daily.day.length
      ? [summary(daily), charts(daily, csvUrl), days(daily, csvUrl)]
      : blank("None of these days is published", `The last published day is ${longDay(latest)}.`);
  return [
    heading("History", title, choices),
    dates(span),
    fault ? problem({ message: fault }) : live(EVERY.once, () => get("/v1/public/history", span), draw),
  ];
}

function faultIn({ first_day, last_day }) {
  if (!isDay(first_day) || !isDay(last_day)) return "This address has a date that is not one.";
  return last_day < first_day ? "The last day is before the first." : null;
}

function dates(span) {
  const date = (name, label) => ({ name, label, type: "date", value: span[name], half: true });
  const submit = (chosen) => void (location.hash = href("history", chosen));
  const fields = [date("first_day", "First day"), date("last_day", "Last day")];
  return h("div.in-a-row.wide", {}, form({ fields, verb: "Show", submit }));
}

function summary(daily) {
  const highest = (values) => {
    const known = values.filter((each) => each != null).map(Number);
    const top = known.length ? Math.max(...known) : null;
    return [
      top,
      top == null ? null : longDay(daily.day[values.findIndex((each) => +each === top)]),
    ];
  };
  const [topPrice, dearest] = highest(daily.highest_price);
  const [peak, busiest] = highest(daily.peak_demand_mw);
  const metered = daily.generation_mwh.filter((each) => each != null);
  const average = sum(daily.average_price) / daily.day.length;
  return stats(
    stat("Average price", price(average), "$/MWh", `Over ${count(daily.day.length, "day")}`),
    stat("Highest price", price(topPrice), "$/MWh", dearest),
    stat("Peak demand", tenths(peak), "MW", busiest),
    stat("Generation", whole(sum(metered)), "MWh", `Over ${count(metered.length, "metered day")}`),
  );
}

function charts(daily, csvUrl) {
  const few = daily.day.length <= 7;
  const xaxis = { title: "Trading day", type: "date", hoverformat: "%a %-d %b %Y" };
  if (few) Object.assign(xaxis, { dtick: DAY_MS, tickformat: "%-d %b" });
  const shared = { x: daily.day, xaxis, csvUrl };
  return [
    seriesChart({
      ...shared,
      title: "Daily prices",
      unit: "$/MWh",
      series: [
        { name: "Highest", values: daily.highest_price, colour: COLOURS.orange, dash: "dot" },
        { name: "Average", values: daily.average_price, colour: COLOURS.red },
        { name: "Lowest", values: daily.lowest_price, colour: COLOURS.grey, dash: "dash" },
      ],
    }),
    seriesChart({
      ...shared,
      title: "Daily demand",
      unit: "MW",
      series: [
        { name: "Peak", values: daily.peak_demand_mw, colour: COLOURS.sky, dash: "dot" },
        { name: "Average", values: daily.average_demand_mw, colour: COLOURS.blue },
      ],
    }),
  ];
}

function days(daily, csvUrl) {
  const figure = (name, column, format) => [
    name,
    (index) => format(daily[column][index]),
    "number",
  ];
  const columns = [
    [
      "Trading day",
      (index) => pageLink(longDay(daily.day[index]), "day", { day: daily.day[index] }),
    ],
    ["Prices", (index) => (daily.provisional[index] ? badge("Provisional", "warn") : "Metered")],
    figure("Average, $/MWh", "average_price", price),
    figure("Highest, $/MWh", "highest_price", price),
    figure("Peak demand, MW", "peak_demand_mw", tenths),
    figure("Average demand, MW", "average_demand_mw", tenths),
    figure("Generation, MWh", "generation_mwh", whole),
    [
      "",
      (index) => fileLink("Workbook", `/v1/public/days/${daily.day[index]}/workbook.xlsx`),
      "number",
    ],
  ];
  const rows = [...daily.day.keys()].reverse();
  const body = h("div", {}, table(columns, rows.slice(0, FIRST_ROWS)));
  const more = button(`All ${rows.length} days`, () => fill(body, table(columns, rows)));
  const controls = [rows.length > FIRST_ROWS && more, fileLink("CSV", csvUrl)];
  return card({ title: "Daily figures", wide: true, controls }, body);
}
