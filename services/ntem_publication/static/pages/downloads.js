// The public files, and the signed heads that let anyone check the log later.

import { get } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { sum, whole } from "../lib/format.js";
import { EVERY, live } from "../lib/live.js";
import { longDay, when } from "../lib/time.js";
import { card, empty, fileLink, heading, table } from "../lib/widgets.js";

const RECENT_HEADS = 10;
const MARKET_FILES = {
  "days.csv": "Daily figures",
  "intervals.csv": "Price and demand in every interval",
  "tie-break.csv": "Tie-break timetable",
  "capacity.csv": "Capacity requirement and price",
  "notices.csv": "Market notices",
  "incidents.csv": "Incident reports",
};
const DAY_FILES = {
  "workbook.xlsx": "Daily workbook",
  "intervals.csv": "Price and demand",
  "generation.csv": "Generation by unit",
  "fuels.csv": "Generation by fuel",
  "constraints.csv": "Constrained units",
  "equations.csv": "Binding constraints",
  "trips.csv": "Trips",
};

export default function ({ latest_day, latest_metered_day: day }) {
  const note = day && `For ${longDay(day)}. Every day has the same addresses`;
  const since = latest_day && `?first_day=${latest_day.slice(0, 4) - 1}-01-01`;
  return [
    heading(
      "Downloads",
      "Open to anyone, with no sign-in",
      h("a.button", { href: "/docs" }, "API reference"),
    ),
    card(
      { title: "The whole market", note: "Intervals are for this year and the last" },
      files("/v1/public", MARKET_FILES, { "intervals.csv": since }),
    ),
    card(
      { title: "One trading day", note },
      day ? files(`/v1/public/days/${day}`, DAY_FILES) : empty("No day has been metered yet."),
    ),
    live(EVERY.minute, () => get("/v1/public/heads", { limit: RECENT_HEADS }), heads),
  ];
}

function files(folder, titles, queries = {}) {
  const link = (name) =>
    h("a", { href: `${folder}/${name}${queries[name] ?? ""}`, download: true }, name);
  const columns = [
    ["Data", (name) => titles[name], "prose"],
    ["File", link],
  ];
  return table(columns, Object.keys(titles));
}

function heads(signed) {
  const columns = [
    ["Trading day", (each) => longDay(each.day)],
    ["Signed", (each) => when(each.signed_at)],
    ["Events", (each) => whole(sum(Object.values(each.heads).map((head) => head.seq))), "number"],
    ["Signature", (each) => h("code", {}, `${each.signature.slice(0, 32)}…`), "number"],
  ];
  const note = "Keep a copy: “ntem dispute heads check” then shows whether the log was rewritten";
  const controls = fileLink("JSON", "/v1/public/heads");
  return card(
    { title: "Signed heads of the log", note, wide: true, controls },
    table(columns, signed, "The operator has signed none yet."),
  );
}
