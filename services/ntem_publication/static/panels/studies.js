// Replays of some days, their evidence, and the way in to a what-if. None records anything.

import { pageLink } from "../lib/address.js";
import { Problem, get, list, path } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { download } from "../lib/files.js";
import { count } from "../lib/format.js";
import { ask, moment } from "../lib/forms.js";
import { EVERY, live } from "../lib/live.js";
import { addDays, inDarwin, intervalEnd, longDay, when } from "../lib/time.js";
import { button, card, problem, table, tools } from "../lib/widgets.js";
import { askScenario, askTrip, startWithout } from "../tasks/what-ifs.js";
import { comparison } from "./comparison.js";
import { eventName } from "./evidence.js";

const MOST_DAYS = 31;
const REPLAY_SECONDS = 900;

export function studies(day) {
  const url = path`/v1/disputes/days/${day}`;
  const results = h("div.slot");
  const input = h("input", {
    type: "date",
    required: true,
    value: day,
    min: day,
    max: addDays(day, MOST_DAYS - 1),
  });
  const until = h("label", {}, h("span", {}, "Replay and bundle to the end of"), input);
  const lastDay = () => {
    if (input.validity.valid) return input.value;
    throw new Problem(`The last day must be from ${longDay(day)} to ${longDay(input.max)}.`);
  };
  const run = (load, draw) => {
    fill(results, live(EVERY.once, load, draw));
    launcher.scrollIntoView({ block: "start" });
  };
  const study = (name, query, draw) => {
    const last_day = lastDay();
    const days = last_day === day ? longDay(day) : `${longDay(day)} to ${longDay(last_day)}`;
    const load = () => get(`${url}/${name}`, { ...query, last_day }, REPLAY_SECONDS);
    run(load, (found) => draw(found, days));
  };
  const bundle = (last_day) =>
    download(`ntem-${day}-${last_day}.zip`, `${url}/bundle`, { last_day });
  const launcher = card(
    {
      title: "Replay and what-if",
      note: "Nothing is recorded, and no statement changes",
      wide: true,
      controls: pageLink("Signed heads", "downloads"),
    },
    h(
      "div.in-a-row",
      {},
      until,
      tools(
        button("Replay", () => study("replay", {}, verdict), { class: "primary" }),
        button("As known at a time", () => askTime(day, (at) => study("as-known", at, asKnown))),
        button("Evidence bundle", () => bundle(lastDay())),
      ),
    ),
    tools(
      button("Versions of the day", () => run(() => list(`${url}/revisions`), revisions)),
      button("What if a unit tripped", () => askTrip(day)),
      button("Write a what-if", () => askScenario(day)),
    ),
  );
  return { nodes: [launcher, results], without: (event) => startWithout(day, event) };
}

const askTime = (day, submit) =>
  ask({
    title: "As it was known at a time",
    note: "Today's calculations, on the inputs that had arrived by then.",
    fields: [
      moment("at", "Known at", {
        value: inDarwin(intervalEnd(day, 49)),
        half: false,
        optional: true,
        hint: "If blank, now.",
      }),
    ],
    verb: "Compare",
    submit,
  });

function causeOf({ event, calculation, versions }) {
  if (!event) return `The calculation ${calculation} went from version ${versions.join(" to ")}`;
  const what = [eventName(event.type), event.key].filter(Boolean).join(": ");
  return `${what}, recorded ${when(event.recorded_at)}`;
}

const asKnown = ({ at, comparison: compared, causes }) => [
  comparison(`As known on ${when(at)}`, compared),
  causes.length > 0 &&
    card({ title: "Why it differs", wide: true }, table([["Cause", causeOf, "prose"]], causes)),
];

function revisions(versions) {
  const why = ({ figure, causes }) =>
    figure.version === 1 ? "The first" : causes.map((each) => h("p", {}, causeOf(each)));
  const columns = [
    ["Figure", ({ figure }) => eventName(figure.type)],
    ["Version", ({ figure }) => figure.version, "number"],
    ["Recorded", ({ figure }) => when(figure.recorded_at)],
    ["Because of", why, "prose"],
  ];
  return card({ title: "Versions of the day", wide: true }, table(columns, versions));
}

function verdict({ records, differences }, days) {
  if (!differences.length) {
    return h(
      "p.success.wide",
      { role: "status" },
      `${days}: ${count(records, "record")} made again from the log, with no difference.`,
    );
  }
  const message = `The replay of ${days} differs from what was published in ${count(differences.length, "place")}.`;
  return problem({ message }, table([["Difference", (text) => text, "prose"]], differences));
}
