// Who was drawn to hold priority in I-NTEM ties, and the timetable that follows.

import { all, list } from "../lib/api.js";
import { ask } from "../lib/forms.js";
import { EVERY, live } from "../lib/live.js";
import { hasRole } from "../lib/session.js";
import { addDays, longDay } from "../lib/time.js";
import { button, card, facts, table } from "../lib/widgets.js";
import { REASON, recordChanges, registered } from "../tasks/register.js";

const KNOWN_DAYS = 14;
const UNDRAWN = "Not drawn: the first to register";

export function tieBreakDraw(today) {
  const last = addDays(today, KNOWN_DAYS);
  const load = () =>
    all({
      parameters: list("/v1/standing/parameters"),
      timetable: list("/v1/public/tie-break", { first_day: today, last_day: last }),
    });
  return live(EVERY.live, load, (found) => draw(found, today));
}

function draw({ parameters, timetable }, today) {
  const latest = (name) => parameters.findLast((each) => each.name === name)?.value;
  const [byDay, byPeriod] = [latest("random_day_first"), latest("random_period_first")];
  const columns = [
    ["Trading day", (each) => longDay(each.day)],
    ["Energy and fast starts", (each) => each.random_day.join(", "), "prose"],
    ["Self-commitment", (each) => each.random_period.join(", "), "prose"],
  ];
  const controls =
    hasRole("market_operator") && button("Record a draw", () => recordDraw(today), { class: "primary" });
  return card(
    { title: "Tie-break draw", note: "Generators' order of priority under the I-NTEM", controls, wide: true },
    facts({
      "Latest draw is for": (byDay || byPeriod) && longDay(latest("tie_break_anchor")),
      "Energy and fast starts": byDay ?? UNDRAWN,
      "Self-commitment": byPeriod ?? UNDRAWN,
    }),
    table(columns, timetable, "No day of the next two weeks is under the I-NTEM."),
  );
}

async function recordDraw(today) {
  const options = [["", "Choose one"], ...(await registered("generator"))];
  ask({
    title: "Record a tie-break draw",
    note: "From that day, priority passes on in order of registration. The published timetable changes.",
    fields: [
      { name: "first_day", label: "First trading day", type: "date", value: addDays(today, 1) },
      { name: "random_day_first", label: "First for energy and fast starts", options },
      { name: "random_period_first", label: "First for self-commitment", options },
      REASON,
    ],
    verb: "Record",
    done: (receipt) => receipt && "The draw is recorded.",
    submit({ first_day, reason, ...drawn }) {
      const values = Object.entries({ ...drawn, tie_break_anchor: first_day });
      const parameters = values.map(([name, value]) => ({ name, value, first_day }));
      return recordChanges({ parameters, reason });
    },
  });
}
