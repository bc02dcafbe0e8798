// Replays and what-ifs, each set beside the published day. None of them records anything.

import { Problem, get, path, post } from "../lib/api.js";
import { intervalChart } from "../lib/charts.js";
import { fill, h } from "../lib/dom.js";
import { download } from "../lib/files.js";
import { count, money, words } from "../lib/format.js";
import { ask, moment } from "../lib/forms.js";
import { EVERY, live } from "../lib/live.js";
import { COLOURS } from "../lib/plot.js";
import { inDarwin, intervalEnd, intervalStart, when } from "../lib/time.js";
import { button, card, problem, table, tools } from "../lib/widgets.js";
import { unitField } from "../tasks/system-control.js";
import { eventName } from "./evidence.js";

const EXAMPLE = '[{"action": "remove", "type": "UnitTripped", "where": {"unit": "C4"}}]';

export function studies(day) {
  const url = path`/v1/disputes/days/${day}`;
  const results = h("div.slot");
  const run = (load, draw) => {
    fill(results, live(EVERY.once, load, draw));
    launcher.scrollIntoView({ block: "start" });
  };
  const whatIf = (name, changes) =>
    run(
      () => post("/v1/disputes/what-ifs", { first_day: day, changes }),
      (found) => comparison(name, found),
    );
  const asKnown = ({ at }) =>
    run(
      () => get(`${url}/as-known`, { at }),
      (found) => comparison(`As known on ${when(found.at)}`, found.comparison),
    );
  const launcher = card(
    {
      title: "Replay and what-if",
      note: "Nothing is recorded, and no statement changes",
      wide: true,
    },
    tools(
      button("Replay the day", () => run(() => get(`${url}/replay`), verdict), {
        class: "primary",
      }),
      button("As known at a time", () => askTime(day, asKnown)),
      button("What if a unit tripped", () => askTrip(day, whatIf)),
      button("Write a what-if", () => askChanges(whatIf)),
      button("Evidence bundle", () => download(`ntem-${day}.zip`, `${url}/bundle`)),
    ),
  );
  const without = ({ type, seq }) =>
    whatIf(`Without ${eventName(type).toLowerCase()} ${seq}`, [{ action: "remove", type, seq }]);
  return { nodes: [launcher, results], without };
}

const askTime = (day, submit) =>
  ask({
    title: "The day as it was known at a time",
    note: "Today's calculations, on the inputs that had arrived by then.",
    fields: [moment("at", "Known at", { value: inDarwin(intervalEnd(day, 49)), half: false })],
    verb: "Compare",
    submit,
  });

async function askTrip(day, whatIf) {
  ask({
    title: "What if a unit had tripped?",
    note: "The day is dispatched, priced and settled again, which can take a minute.",
    fields: [
      { ...(await unitField(day)), half: false },
      moment("start", "From", { value: inDarwin(intervalStart(day, 25)) }),
      moment("end", "Until", { value: inDarwin(intervalStart(day, 33)) }),
    ],
    verb: "Compare",
    submit: (data) =>
      whatIf(`With ${data.unit} tripped`, [
        { action: "add", type: "UnitTripped", data, at: data.start },
      ]),
  });
}

const askChanges = (whatIf) =>
  ask({
    title: "Write a what-if",
    note: "A JSON list of changes, each to add, remove or replace events. The API reference has the fields.",
    fields: [{ name: "changes", label: "Changes", type: "textarea", placeholder: EXAMPLE }],
    verb: "Compare",
    submit({ changes }) {
      try {
        whatIf("With your changes", JSON.parse(changes));
      } catch (error) {
        throw new Problem(`This is not JSON: ${error.message}`);
      }
    },
  });

function verdict({ records, differences }) {
  if (!differences.length) {
    return h(
      "p.success.wide",
      { role: "status" },
      `${count(records, "record")} made again from the log, with no difference.`,
    );
  }
  const message = `The replay differs from what was published in ${count(differences.length, "place")}.`;
  return problem({ message }, table([["Difference", (text) => text, "prose"]], differences));
}

function comparison(name, { prices, amounts }) {
  const moved = prices.filter((each) => each.published !== each.other).length;
  const columns = [
    ["Line", (each) => [each.participant, h("p.note", {}, words(each.line))], "prose"],
    ["Published", (each) => money(each.published), "number"],
    ["Compared", (each) => money(each.other), "number"],
    ["Change", (each) => money(each.change), "number"],
  ];
  return [
    intervalChart({
      title: "Prices compared",
      note: `The price differs in ${count(moved, "interval")}`,
      unit: "$/MWh",
      height: 320,
      series: [
        { name: "Published", values: prices.map((each) => each.published), colour: COLOURS.blue },
        { name, values: prices.map((each) => each.other), colour: COLOURS.red, dash: "dot" },
      ],
    }),
    card(
      { title: "Amounts compared", note: name },
      table(
        columns,
        amounts.filter((each) => Number(each.change)),
        "No amount changes.",
      ),
    ),
  ];
}
