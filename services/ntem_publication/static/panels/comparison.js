// Some days as they were published, beside the same days worked out another way.

import { intervalChart, seriesChart } from "../lib/charts.js";
import { h } from "../lib/dom.js";
import { count, money, mwh, sum, words } from "../lib/format.js";
import { COLOURS } from "../lib/plot.js";
import { addDays } from "../lib/time.js";
import { card, caveats, table } from "../lib/widgets.js";

export const comparison = (name, found) => [
  amounts(name, found),
  found.days.length > 0 && prices(name, found),
  found.days.length > 0 && output(found),
];

function amounts(name, { first_day, last_day, amounts: lines, unsettled_days, notes }) {
  const columns = [
    ["Line", (each) => [each.participant, h("p.note", {}, words(each.line))], "wrapped"],
    ["Change", (each) => money(each.change), "number"],
    ["Published", (each) => money(each.published), "number"],
    ["Compared", (each) => money(each.other), "number"],
  ];
  let otherwise = "No amount changes.";
  if (unsettled_days.length) otherwise = "No amount changes on the days that are settled.";
  if (addDays(first_day, unsettled_days.length - 1) === last_day) {
    otherwise = "Nothing is settled yet, so there are no amounts to compare.";
  }
  const changed = lines.filter((each) => Number(each.change));
  return card(
    { title: "Amounts compared", note: name, wide: true },
    caveats(notes),
    table(columns, changed, otherwise),
  );
}

/** One day by interval, or several by their means. */
function prices(name, { prices: intervals, days }) {
  const points = days.length === 1 ? intervals : days;
  const moved = count(sum(days.map((each) => each.intervals_changed)), "interval");
  const mean = days.length === 1 ? "" : ", daily mean";
  const values = (side) => points.map((each) => each[side]);
  const shared = {
    title: "Prices compared",
    note: `The price differs in ${moved}`,
    unit: "$/MWh",
    height: 320,
    series: [
      { name: `Published${mean}`, values: values("published"), colour: COLOURS.blue },
      { name: name + mean, values: values("other"), colour: COLOURS.red, dash: "dot" },
    ],
  };
  if (days.length === 1) return intervalChart(shared);
  return seriesChart({
    ...shared,
    x: days.map((each) => each.day),
    xaxis: { title: "Trading day", type: "date", tickformat: "%-d %b", ...daily(days) },
  });
}

const daily = (days) => (days.length < 7 ? { dtick: "D1" } : {});

function output({ units }) {
  const columns = [
    ["Unit", (each) => each.unit],
    ["Change in MWh sent out", (each) => mwh(each.change_mwh), "number"],
  ];
  return card(
    { title: "Output compared" },
    table(columns, units, "No unit's metered output changes."),
  );
}
