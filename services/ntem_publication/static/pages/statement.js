// One statement, from its lines down to each interval.

import { here, pageLink } from "../lib/address.js";
import { Problem, all, get, list, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { download } from "../lib/files.js";
import { count, money, mwh, total, words } from "../lib/format.js";
import { EVERY, live } from "../lib/live.js";
import { BODIES, hasRole } from "../lib/session.js";
import { monthName } from "../lib/time.js";
import { badge, button, card, heading, stat, stats } from "../lib/widgets.js";
import { announcements } from "../panels/announcements.js";
import { queries } from "../panels/queries.js";
import { statementChanges, versionsOf } from "../panels/statement-changes.js";
import { statementLines } from "../panels/statement-lines.js";
import { raiseQuery } from "../tasks/statements.js";

export default async function () {
  const { month, participant, version } = here().query;
  if (!month || !participant) throw new Problem("Choose a statement on the Settlement page.");
  const url = path`/v1/settlement/months/${month}/statements/${participant}`;
  const own = path`/v1/disputes/months/${month}/statements/${participant}`;
  const { statement, versions } = await all({
    statement: get(url, { version }),
    versions: versionsOf({ month, participant }),
  });
  const file = (label, name, from = `${url}/${name}`) =>
    button(label, () =>
      download(`${participant}-${month}-${name}`, from, { version: statement.version }),
    );
  const latest = versions.at(-1).version;
  const mayQuery = statement.stage === "draft" && statement.version === latest && !hasRole(BODIES);
  const loadLatest = async () => (await get(url)).version;
  const loadQueries = async () =>
    (await list("/v1/settlement/queries", { month })).filter(
      (each) => each.query.participant === participant,
    );
  return [
    heading(
      `${participant}, ${monthName(month)}`,
      live(EVERY.minute, loadLatest, (newest) => standing(statement, newest)),
      file("Workbook", "statement.xlsx"),
      file("Intervals CSV", "intervals.csv"),
      file("Meters CSV", "meters.csv", `${own}/meters.csv`),
      file("Pack to check", "pack.zip", path`/v1/disputes/packs/${month}/${participant}`),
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
    statementLines(statement),
    versions.length > 1 && statementChanges(statement, versions),
    live(EVERY.minute, loadQueries, queries),
  ];
}

const standing = ({ month, participant, version, stage, virtual }, latest) => [
  badge(words(stage), stage === "draft" ? "warn" : "good"),
  virtual && [" ", badge("Virtual: no money moves")],
  ` Statement version ${version} `,
  version > 1 &&
    pageLink("See the one before", "statement", { month, participant, version: version - 1 }),
  version < latest && [
    " ",
    badge("Superseded", "warn"),
    " ",
    pageLink(`See version ${latest}`, "statement", { month, participant, version: latest }),
  ],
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
