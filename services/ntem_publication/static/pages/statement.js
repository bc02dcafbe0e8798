// One statement, from its lines down to each interval.

import { here, pageLink } from "../lib/address.js";
import { Problem, get, list, path } from "../lib/api.js";
import { intervalChart } from "../lib/charts.js";
import { fill, h } from "../lib/dom.js";
import { download } from "../lib/files.js";
import { count, money, mwh, price, total, words } from "../lib/format.js";
import { EVERY, live } from "../lib/live.js";
import { COLOURS } from "../lib/plot.js";
import { BODIES, TRADERS, hasRole } from "../lib/session.js";
import { endTime, longDay, monthName, shortDay } from "../lib/time.js";
import { badge, button, card, heading, stat, stats, table } from "../lib/widgets.js";
import { announcements } from "../panels/announcements.js";
import { evidence } from "../panels/evidence.js";
import { queries } from "../panels/queries.js";
import { raiseQuery } from "../tasks/statements.js";

export default async function () {
  const { month, participant, version } = here().query;
  if (!month || !participant) throw new Problem("Choose a statement on the Settlement page.");
  const url = path`/v1/settlement/months/${month}/statements/${participant}`;
  const statement = await get(url, { version });
  const file = (label, name) =>
    button(label, () =>
      download(`${participant}-${month}-${name}`, `${url}/${name}`, { version: statement.version }),
    );
  const mayQuery = statement.stage === "draft" && !hasRole(BODIES);
  const loadQueries = async () =>
    (await list("/v1/settlement/queries", { month })).filter(
      (each) => each.query.participant === participant,
    );
  return [
    heading(
      `${participant}, ${monthName(month)}`,
      standing(statement),
      file("Workbook", "statement.xlsx"),
      file("Intervals CSV", "intervals.csv"),
      file("Page to print", "statement.html"),
      mayQuery && button("Raise a query", () => raiseQuery(statement), { class: "primary" }),
    ),
    figures(statement),
    statement.missing_loads.length > 0 &&
      card(
        { title: "Missing meter data", wide: true },
        statement.missing_loads.map((each) => h("p", {}, each.text)),
      ),
    statement.restatements.length > 0 &&
      announcements("Restated", "These have changed days of this month", statement.restatements),
    explorer(statement),
    live(EVERY.minute, loadQueries, queries),
  ];
}

const standing = ({ month, participant, version, stage, virtual }) => [
  badge(words(stage), stage === "draft" ? "warn" : "good"),
  virtual && [" ", badge("Virtual: no money moves")],
  ` Statement version ${version} `,
  version > 1 &&
    pageLink("See the one before", "statement", { month, participant, version: version - 1 }),
];

function figures({ lines, metered_mwh, estimated_mwh, day_versions }) {
  const amount = total(lines.map((each) => each.amount));
  return stats(
    stat(
      "Total",
      money(amount),
      null,
      `${amount < 0 ? "Charged to" : "Paid to"} the participant, before GST`,
    ),
    stat(
      "Metered energy",
      mwh(metered_mwh),
      "MWh",
      `Over ${count(Object.keys(day_versions).length, "trading day")}`,
    ),
    stat("Estimated or substituted", mwh(estimated_mwh), "MWh"),
  );
}

/** A line opens its charges, and a charge's day its intervals, all as this version had them. */
function explorer(statement) {
  const { month, participant, version, lines, day_versions } = statement;
  const [lineSlot, daySlot] = [h("div.slot"), h("div.slot")];
  const showDay = (day) => {
    const url = path`/v1/disputes/days/${day}/participants/${participant}`;
    fill(
      daySlot,
      live(EVERY.once, () => get(url, { version: day_versions[day] }), intervals),
    );
  };
  const showLine = (line) => {
    const url = path`/v1/disputes/months/${month}/statements/${participant}/lines/${line}`;
    const draw = (explained) =>
      charges(explained, (day) => day in day_versions && (() => showDay(day)));
    fill(
      lineSlot,
      live(EVERY.once, () => get(url, { version }), draw),
    );
  };
  const explains = hasRole(TRADERS, BODIES) && lines.length > 0;
  if (explains) showLine(lines.toSorted((a, b) => Math.abs(b.amount) - Math.abs(a.amount))[0].line);
  const name = ({ line }) =>
    explains ? button(words(line), () => showLine(line), { class: "link" }) : words(line);
  const columns = [
    ["Line", name],
    ["Amount", (each) => money(each.amount), "number"],
    ["Clause", (each) => each.clause, "prose"],
  ];
  const note = explains ? "Choose one to have it explained" : null;
  return [
    card({ title: "Lines", note, wide: !explains }, table(columns, lines, "Nothing applies.")),
    lineSlot,
    daySlot,
  ];
}

function charges({ line, amount, parts }, opener) {
  const day = (part) => {
    const open = part.day && opener(part.day);
    if (open) return button(shortDay(part.day), open, { class: "link" });
    return part.day ? shortDay(part.day) : "The month";
  };
  const columns = [
    ["Trading day", day],
    ["Amount", ({ charge }) => money(charge.amount), "number"],
    [
      "Working",
      ({ charge }) => [charge.account && `${words(charge.account)}: `, charge.working],
      "prose",
    ],
  ];
  return card(
    {
      title: words(line),
      controls: h("b", {}, money(amount)),
      note: "Choose a day for its intervals",
    },
    table(columns, parts),
  );
}

function intervals(explained) {
  const { day, intervals: rows } = explained;
  const title = `Intervals of ${longDay(day)}`;
  const columns = [
    ["Ending", (row) => endTime(row.interval)],
    ["Metered, MWh", (row) => mwh(row.metered_mwh), "number"],
    ["Contracted, MWh", (row) => mwh(row.contracted_mwh), "number"],
    ["$/MWh", (row) => price(row.price), "number"],
    ["Amount", (row) => money(row.amount), "number"],
  ];
  const series = (name, colour, dash) => ({
    name: words(name),
    values: rows.map((row) => row[`${name}_mwh`]),
    colour,
    dash,
  });
  return [
    card(
      { title, note: "Metered less contracted energy, at the price", wide: !rows.length },
      table(columns, rows, "No energy was settled on this day."),
      evidence(explained),
    ),
    rows.length > 0 &&
      intervalChart({
        title: "Metered and contracted energy",
        note: longDay(day),
        unit: "MWh",
        height: 440,
        series: [series("metered", COLOURS.blue), series("contracted", COLOURS.orange, "dash")],
      }),
  ];
}
