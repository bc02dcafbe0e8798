// The public files, and the signed heads that let anyone check the log later.

import { chosenDay, currentDay, dayPicker } from "../lib/address.js";
import { dayReport, get } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { save } from "../lib/files.js";
import { sum, whole } from "../lib/format.js";
import { EVERY, live } from "../lib/live.js";
import { longDay, when } from "../lib/time.js";
import { button, card, empty, fileLink, heading, table } from "../lib/widgets.js";

const RECENT_HEADS = 10;
const MARKET_FILES = [
  ["days.csv", "Daily figures"],
  ["intervals.csv", "Price and demand in every interval"],
  ["tie-break.csv", "Tie-break timetable"],
  ["capacity.csv", "Capacity requirement and price"],
  ["notices.csv", "Market notices"],
  ["incidents.csv", "Incident reports"],
];
/** Each with the parts of a day's report, any of which brings it out. */
const DAY_FILES = [
  ["workbook.xlsx", "Daily workbook", "figures"],
  ["intervals.csv", "Price and demand", "figures"],
  ["outlook.csv", "Forecast and pre-dispatch", "forecast", "pre_dispatch"],
  ["generation.csv", "Generation by unit", "generation"],
  ["fuels.csv", "Generation by fuel", "generation"],
  ["constraints.csv", "Constrained units", "constraints"],
  ["equations.csv", "Binding constraints", "constraints"],
  ["trips.csv", "Trips", "constraints"],
];
const OUT_WHEN = {
  figures: "When the day ends",
  constraints: "When the day ends",
  generation: "With the meter data",
  forecast: "None is issued",
};

export default function (overview) {
  const { market, latest_day: latest } = overview;
  const day = market && chosenDay(latest ?? currentDay(overview));
  return [
    heading(
      "Downloads",
      "Open to anyone, with no sign-in",
      day && dayPicker(day),
      h("a.button", { href: "/docs" }, "API reference"),
    ),
    day && live(EVERY.minute, () => dayReport(day), oneDay),
    wholeMarket(latest),
    live(EVERY.minute, () => get("/v1/public/heads", { limit: RECENT_HEADS }), heads),
  ];
}

const link = (name, address) => h("a", { href: `/v1/public/${address}`, download: true }, name);

const files = (rows, file) =>
  table(
    [
      ["Data", ([, title]) => title, "prose"],
      ["File", file],
    ],
    rows,
  );

function wholeMarket(latest) {
  const queries = {
    "intervals.csv": latest && `?first_day=${latest.slice(0, 4) - 1}-01-01`,
    "notices.csv": "?include_withdrawn=true",
    "incidents.csv": "?include_withdrawn=true",
  };
  return card(
    { title: "The whole market", note: "Intervals are for this year and the last" },
    files(MARKET_FILES, ([name]) => link(name, name + (queries[name] ?? ""))),
  );
}

function oneDay(report) {
  const file = ([name, , ...parts]) =>
    parts.some((part) => report[part])
      ? link(name, `days/${report.day}/${name}`)
      : h("span.note", {}, OUT_WHEN[parts[0]]);
  const provisional = report.figures?.provisional ? ". Its prices are provisional" : "";
  return card(
    { title: "One trading day", note: `For ${longDay(report.day)}${provisional}` },
    report.rules ? files(DAY_FILES, file) : empty("The market does not trade on this day."),
  );
}

function saveHead(head) {
  const name = `head-${head.signed_at.slice(0, 16).replace(":", "")}.json`;
  save(name, new Blob([JSON.stringify(head)], { type: "application/json" }));
}

function heads(signed) {
  const columns = [
    ["Signed", (each) => when(each.signed_at)],
    ["Events covered", (each) => whole(sum(Object.values(each.heads).map((head) => head.seq))), "number"],
    ["", (each) => button("Save", () => saveHead(each)), "number"],
  ];
  const note = "Keep a copy. A log that is later rewritten will not agree with it";
  const controls = fileLink("JSON", "/v1/public/heads");
  return card(
    { title: "Signed heads of the log", note, wide: true, controls },
    table(columns, signed, "The operator has signed none yet."),
  );
}
