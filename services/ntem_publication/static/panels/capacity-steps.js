// What a capacity year needs, by when, and how far each step has come.

import { h } from "../lib/dom.js";
import { count, mw, whole } from "../lib/format.js";
import { hasRole } from "../lib/session.js";
import { addDays, dateOf, longDay } from "../lib/time.js";
import { badge, button, card, caveats, table } from "../lib/widgets.js";
import { firstDayOf } from "../lib/years.js";
import { MANAGERS, forecastPeak, uploadHours } from "../tasks/capacity.js";

const NO_MECHANISM =
  "No day of this year is under the NTEM's rules, so nothing is worked out or charged for it.";
const TONES = { Done: "good", "To do": "warn", Late: "bad" };

export function steps(found, today) {
  const { year, plan, opens } = found;
  const applies = Object.keys(plan.last_days).length > 0;
  const eve = addDays(firstDayOf(year), -1);
  const wanted = !applies ? "Not needed" : today >= opens ? "Late" : "To do";
  const rows = [
    peak(found, wanted),
    { ...assessments(found), due: `Due by ${longDay(eve)}` },
    plan.last_days.long_term && { ...hours(found, wanted), due: `Due by ${longDay(eve)}` },
    plan.last_days.long_term && study(found),
    { ...retailers(found, wanted), due: `Due by ${longDay(eve)}` },
    applies && trueUp(found),
  ];
  const stands = (row) => [row.stands, h("p.note", {}, row.due)];
  const columns = [
    ["Step", (row) => [h("div", {}, row.step), badge(row.state, TONES[row.state])]],
    ["As it stands", stands, "prose"],
    hasRole(MANAGERS) && ["", (row) => row.action, "number"],
  ];
  return card(
    { title: "What is due", wide: true },
    caveats(applies ? [] : [NO_MECHANISM]),
    table(columns, rows.filter(Boolean)),
  );
}

const peak = ({ year, plan: { peak: issued } }, wanted) => ({
  step: "Peak forecast",
  state: issued ? "Done" : wanted,
  due: "Due three years ahead, and again each year",
  stands: issued
    ? `${mw(issued.peak_mw)} MW, and ${mw(issued.fcas_mw)} MW for frequency control`
    : "Nothing is worked out without it",
  action: button(issued ? "Revise" : "Forecast", () => forecastPeak(year, issued)),
});

const assessments = ({ units, assessed }) => ({
  step: "Assessments",
  state: "Optional",
  stands: `${new Set(assessed.map((each) => each.unit)).size} of ${count(units.length, "unit")} assessed`,
});

function hours({ year, plan: { hourly } }, wanted) {
  const sunshine = hourly?.has_sunshine ? "its own sunshine" : "a typical day's sunshine";
  return {
    step: "Hourly forecast",
    state: hourly ? "Done" : wanted,
    stands: hourly
      ? `Of ${dateOf(hourly.issued_at)}: a peak of ${mw(hourly.peak_mw)} MW, ${whole(hourly.energy_mwh)} MWh, and ${sunshine}`
      : "Without it, the transitional method is used",
    action: button("Upload", () => uploadHours(year)),
  };
}

const study = ({ plan }) => ({
  step: "Study",
  state: { none: "Waiting", under_way: "Under way", done: "Done" }[plan.study],
  due: "It follows both forecasts",
  stands: "It runs by itself, and again when an input changes",
});

function retailers({ retailers: all, lodged }, wanted) {
  const missing = all.filter((name) => !lodged.some((each) => each.participant === name));
  return {
    step: "Retailers' forecasts",
    state: missing.length ? wanted : "Done",
    stands: missing.length ? `None from ${missing.join(", ")}` : `${whole(lodged.length)} lodged`,
  };
}

function trueUp({ plan, requirements }) {
  const last = Object.values(plan.last_days).sort().map(longDay);
  const isDone = requirements.length > 0 && requirements.every((each) => each.trued_up);
  return {
    step: "True-up",
    state: isDone ? "Done" : "Waiting",
    due: `Due once ${last.join(" and ")} ${last.length > 1 ? "are" : "is"} metered`,
    stands: "It runs by itself, and goes to settlement",
  };
}
