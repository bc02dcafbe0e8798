// Obligations, accreditation, outages and the reserve ahead.

import { chosenDay, currentDay, dayPicker, pageLink } from "../lib/address.js";
import { all, dayReport, get, list, path } from "../lib/api.js";
import { seriesChart } from "../lib/charts.js";
import { dollars, mw, price, words } from "../lib/format.js";
import { EVERY, live } from "../lib/live.js";
import { COLOURS } from "../lib/plot.js";
import { BODIES, hasRole } from "../lib/session.js";
import { INTERVALS, inDarwin, intervalEnd, longDay } from "../lib/time.js";
import { badge, blank, card, empty, heading, stat, stats, table } from "../lib/widgets.js";
import { yearOf } from "../lib/years.js";
import { outages } from "../panels/outages.js";
import { ownForecasts } from "../panels/retailer-forecasts.js";
import { trueUp } from "../panels/true-up.js";

export default function (overview) {
  const day = chosenDay(currentDay(overview));
  return [
    heading("Capacity", `As it stands on ${longDay(day)}`, dayPicker(day)),
    live(EVERY.minute, () => loadYear(day), year),
    hasRole("retailer") && ownForecasts(overview.today),
    live(EVERY.minute, () => get("/v1/capacity/reserve", { first_day: day }), reserve),
    outages(day),
  ];
}

async function loadYear(day) {
  const [{ rules }, years] = await Promise.all([dayReport(day), list("/v1/capacity/requirements")]);
  const design = rules?.central_commitment && (rules.long_term ? "long_term" : "transitional");
  const requirement = years.find((each) => each.year === yearOf(day) && each.design === design);
  if (!requirement) return { design, day };
  const determined = (await get(path`/v1/capacity/years/${requirement.year}`)).find(
    (each) => each.design === design,
  );
  // Unless meters stand in, there are no obligations until every retailer has lodged its forecast.
  const allocated =
    requirement.follows_meters ||
    (!determined.awaiting.length && Object.keys(determined.obligations_mw).length > 0);
  return all({
    design,
    requirement,
    determined,
    positions: allocated ? get(path`/v1/capacity/days/${day}/positions`) : {},
    truedUp:
      requirement.trued_up && get(path`/v1/capacity/years/${requirement.year}/true-up`, { design }),
  });
}

function year({ day, design, requirement, determined, positions, truedUp }) {
  if (!design)
    return blank(
      "No capacity mechanism applies on this day",
      "It is part of the NTEM, and not of the I-NTEM.",
    );
  if (!requirement)
    return blank(
      "This year has no requirement yet",
      [
        "The Reliability Manager starts one by forecasting the year's peak. ",
        hasRole(BODIES) && pageLink("See what is due", "capacity-year", { year: yearOf(day) }),
      ],
    );
  const margin = requirement.accredited_mw - requirement.requirement_mw;
  return [
    stats(
      stat(
        `Requirement, ${requirement.year}`,
        mw(requirement.requirement_mw),
        "MW",
        `${words(design)} design`,
      ),
      stat("Accredited", mw(requirement.accredited_mw), "MW", "All units"),
      stat("Margin", mw(margin), "MW", margin < 0 ? badge("Short", "bad") : badge("Met", "good")),
      stat(
        "Capacity Price",
        dollars(requirement.price_per_mw_year),
        "/MW a year",
        `$${price(requirement.price_per_mw_hour)}/MW an hour`,
      ),
    ),
    obligations(positions, determined.awaiting),
    accreditation(determined.accredited),
    truedUp && trueUp(truedUp),
  ];
}

function obligations(positions, awaiting) {
  const figure = (name) => [`${words(name)}, MW`, ([, each]) => mw(each[`${name}_mw`]), "number"];
  const columns = [
    ["Retailer", ([name]) => name],
    [
      "State",
      ([, each]) =>
        each.shortfall_mw > 0
          ? badge(`${mw(each.shortfall_mw)} MW short`, "bad")
          : badge("Complies", "good"),
    ],
    [
      "Rests on",
      ([, each]) =>
        each.metered_peak_mw == null
          ? "Forecast"
          : badge(`Meters: ${mw(each.metered_peak_mw)} MW`, "warn"),
    ],
    ...["obligation", "held", "bought"].map(figure),
  ];
  const none = awaiting.length
    ? `Waiting for a forecast from ${awaiting.join(", ")}.`
    : "You have no Capacity Obligation.";
  const note = "What a retailer does not hold is bought for it";
  return card({ title: "Obligations", note }, table(columns, Object.entries(positions), none));
}

function accreditation(units) {
  const title = "Accredited Capacity";
  const largestFirst = Object.entries(units).sort(([, a], [, b]) => b.mw - a.mw);
  if (!largestFirst.length)
    return card({ title }, empty("You own or contract no accredited unit."));
  const series = (name, renewable, colour) => {
    const values = largestFirst.map(([, each]) => (each.renewable === renewable ? each.mw : null));
    return values.some((each) => each != null) && { name, values, colour, bar: true };
  };
  return seriesChart({
    title,
    x: largestFirst.map(([unit]) => unit),
    xaxis: { title: "Unit", type: "category", dtick: 1, tickangle: -90 },
    unit: "MW",
    height: 230,
    series: [series("Other", false, COLOURS.blue), series("Renewable", true, COLOURS.orange)],
  });
}

function reserve(days) {
  if (!days.length) return null;
  const x = days.flatMap(({ day }) =>
    INTERVALS.map((interval) => inDarwin(intervalEnd(day, interval))),
  );
  const largest = days.flatMap((each) => INTERVALS.map(() => each.largest_unit_mw));
  return seriesChart({
    title: "Reserve ahead",
    note: "Available capacity less forecast demand. The Scaling Factor is highest below one largest unit",
    wide: true,
    x,
    xaxis: {
      title: "Interval ending, Darwin time",
      type: "date",
      tickformat: days.length > 3 ? "%a %-d %b" : "%a %H:%M",
      hoverformat: "%a %-d %b, %H:%M",
    },
    unit: "MW",
    series: [
      {
        name: "Reserve",
        values: days.flatMap((each) => each.reserve_mw),
        colour: COLOURS.blue,
        area: true,
      },
      { name: "Largest unit", values: largest, colour: COLOURS.red, dash: "dot" },
    ],
  });
}
