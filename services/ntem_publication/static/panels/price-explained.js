// A day's prices, any of which can be chosen to have it explained.

import { get, path } from "../lib/api.js";
import { intervalChart } from "../lib/charts.js";
import { fill, h } from "../lib/dom.js";
import { mwh, price, priceName, words } from "../lib/format.js";
import { EVERY, live } from "../lib/live.js";
import { COLOURS } from "../lib/plot.js";
import { INTERVALS, endTime } from "../lib/time.js";
import { badge, button, card, facts, table, tools } from "../lib/widgets.js";
import { evidence } from "./evidence.js";

export function pricesExplained({ day, rules, figures }) {
  const body = h("div.slot");
  const options = INTERVALS.map((each) => h("option", { value: each }, `Ending ${endTime(each)}`));
  const choice = h(
    "select",
    { "aria-label": "Interval", onchange: () => explain(choice.value) },
    options,
  );
  const explain = (interval, version = null) => {
    choice.value = interval;
    const load = () => get(path`/v1/disputes/days/${day}/prices/${interval}`, { version });
    const draw = (explained) => [versions(explained, version, explain), explanation(explained)];
    fill(body, live(EVERY.once, load, draw));
  };
  explain(figures.prices.findIndex((each) => +each === +figures.highest_price) + 1);
  return [
    intervalChart({
      title: priceName(rules),
      note: "Click a price to have it explained",
      unit: "$/MWh",
      height: 420,
      series: [{ name: "Price", values: figures.prices, colour: COLOURS.blue, bar: true }],
      onPick: (index) => explain(index + 1),
    }),
    card({ title: "Why this price", controls: choice }, body),
  ];
}

/** A price that has been superseded is explained as it was. */
function versions({ interval, version }, asked, explain) {
  const step = (label, to) => button(label, () => explain(interval, to), { class: "link" });
  return tools(
    asked ? badge(`Version ${version}, superseded`, "warn") : badge(`Version ${version}`),
    version > 1 && step("The version before", version - 1),
    asked && step("The latest", null),
  );
}

function explanation(explained) {
  const ran = explained.units.filter((each) => each.price != null || each.sent_out_mwh > 0);
  const columns = [
    ["Unit", (each) => each.unit],
    ["MWh", (each) => mwh(each.sent_out_mwh), "number"],
    ["$/MWh", (each) => price(each.price), "number"],
    [
      "Standing",
      (each) =>
        each.unit === explained.set_by ? badge(words(each.standing), "good") : words(each.standing),
      "wrapped",
    ],
  ];
  return [
    facts({
      Price: [
        h("b", {}, `$${price(explained.price)}/MWh `),
        explained.provisional && badge("Provisional", "warn"),
      ],
      "How it is set": explained.working ? null : explained.method,
      "Set by": explained.set_by,
      Working: explained.working,
      Clause: explained.clause,
    }),
    h(
      "div.short",
      {},
      table(
        columns,
        ran.sort((a, b) => b.price - a.price),
        "None of your units ran.",
      ),
    ),
    evidence(explained),
  ];
}
