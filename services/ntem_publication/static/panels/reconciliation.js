// What was sent for each meter on a trading day, and how that became a statement's energy.

import { download } from "../lib/files.js";
import { get, list, path } from "../lib/api.js";
import { money, mwh, words } from "../lib/format.js";
import { hasRole } from "../lib/session.js";
import { longDay } from "../lib/time.js";
import { badge, button, card, table } from "../lib/widgets.js";

const SHOWN = 200;

const address = (day) => path`/v1/metering/days/${day}/reconciliation`;

/** With too many meters to show, it has those that were not settled just as they were sent. */
export async function loadReconciliation(day) {
  const first = await get(address(day), { limit: SHOWN + 1 });
  const many = first.length > SHOWN;
  const lines = many ? await get(address(day), { limit: SHOWN, adjusted: true }) : first;
  return { day, many, lines, totals: await list(`${address(day)}/totals`) };
}

export const reconciliation = (found) => [meters(found), found.totals.length > 0 && ties(found)];

function meters({ day, many, lines }) {
  const owners = !hasRole("meter_data_provider");
  const energy = (label, name) => [label, (each) => mwh(each[name]), "number"];
  const columns = [
    ["NMI", (each) => [each.nmi, each.suffix].filter(Boolean).join(" ")],
    owners && ["Of", (each) => each.unit ?? each.participant],
    ["Direction", (each) => each.direction && words(each.direction)],
    energy("Sent", "sent_mwh"),
    energy("Replaced", "replaced_mwh"),
    energy("Substituted", "substituted_mwh"),
    energy("Settled", "settled_mwh"),
    owners && energy("At the node", "at_node_mwh"),
    ["Why", (each) => each.why, "prose"],
  ];
  const part = many ? `. Up to ${SHOWN} adjusted meters; the file has every one` : "";
  const save = () => download(`reconciliation-${day}.csv`, `${address(day)}.csv`);
  return card(
    {
      title: "Reconciliation",
      note: `${longDay(day)}, in MWh${part}`,
      wide: true,
      controls: button("Download CSV", save),
    },
    table(columns, lines, many ? "Every meter is settled as sent." : "No meter has data."),
  );
}

function ties({ totals }) {
  const state = ({ ties, day_version }) => {
    if (ties) return badge("Ties", "good");
    return badge(day_version ? "Being corrected" : "Not yet settled", "warn");
  };
  const columns = [
    ["Participant", (each) => each.participant],
    ["Meters", (each) => mwh(each.meters_mwh), "number"],
    ["Load without meters", (each) => mwh(each.non_interval_mwh), "number"],
    ["In the statement", (each) => mwh(each.statement_mwh), "number"],
    ["Energy out of balance", (each) => money(each.amount), "number"],
    ["State", state],
  ];
  return card(
    { title: "Meters and statements", note: "MWh at the reference node", wide: true },
    table(columns, totals),
  );
}
