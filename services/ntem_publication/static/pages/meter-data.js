// Meter files, and what a trading day still lacks.

import { chosenDay, currentDay, dayPicker } from "../lib/address.js";
import { get, list, path, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { download } from "../lib/files.js";
import { count, mwh, whole, words } from "../lib/format.js";
import { ask, form, formData } from "../lib/forms.js";
import { EVERY, live } from "../lib/live.js";
import { TRADERS, hasRole, session } from "../lib/session.js";
import { longDay, period, when } from "../lib/time.js";
import { badge, button, card, faultTable, heading, table } from "../lib/widgets.js";
import { faultsLink } from "../panels/faults.js";
import { incompleteDays } from "../panels/close-offs.js";
import { loadReconciliation, reconciliation } from "../panels/reconciliation.js";

const RECENT_FILES = 50;
const TONES = { accepted: "good", partly_accepted: "warn", refused: "bad" };

export default function (overview) {
  const day = chosenDay(overview.latest_day ?? currentDay(overview));
  return [
    heading(
      "Meter data",
      "NEM12 and NEM13 files, and what validation found",
      hasRole(TRADERS) && button("Download readings", () => downloadReadings(day)),
      dayPicker(day),
    ),
    hasRole("meter_data_provider", "market_operator") && upload(),
    !hasRole(TRADERS) && incompleteDays(overview),
    live(
      EVERY.minute,
      () => list(path`/v1/metering/days/${day}/findings`),
      (found) => findings(day, found),
    ),
    !hasRole(TRADERS) &&
      live(EVERY.minute, () => get("/v1/metering/files", { limit: RECENT_FILES }), receipts),
    live(EVERY.once, () => loadReconciliation(day), reconciliation),
  ];
}

const upload = () =>
  card(
    { title: "Upload a meter file", wide: true },
    form({
      fields: [
        { name: "file", label: "NEM12 or NEM13 file, plain, aseXML or zipped", type: "file" },
      ],
      verb: "Upload",
      submit: async (values) => outcome(await post("/v1/metering/files", formData(values))),
    }),
  );

/** The form adds the receipt's notes and warnings. */
function outcome({ status, repeated, readings, nmis, faults, effect }) {
  const size = `${count(readings, "reading")} of ${count(nmis, "meter")}`;
  return h(
    faults.length || effect?.kept ? "div.problem" : "div.success",
    {},
    `${words(status)}${repeated ? " earlier" : ""}: ${size}.`,
    faults.length > 0 && faultTable(faults),
  );
}

function downloadReadings(day) {
  const { participant } = session.actor;
  const date = (name, label) => ({ name, label, type: "date", value: day, half: true });
  ask({
    title: "Download readings",
    note: "Your meters' interval readings as they now stand, as a NEM12 file. Its days run from midnight.",
    fields: [
      date("first_day", "From"),
      date("last_day", "To"),
      { name: "nmi", label: "NMI, for one meter alone", maxlength: 11, optional: true },
    ],
    verb: "Download",
    submit: (query) =>
      download(
        `NEM12-${participant}-${query.first_day}-${query.last_day}.csv`,
        path`/v1/metering/participants/${participant}/nem12`,
        query,
      ),
  });
}

function findings(day, found) {
  const columns = [
    ["NMI", (each) => [each.nmi, each.suffix].filter(Boolean).join(" ")],
    !hasRole("meter_data_provider") && ["Of", (each) => each.unit ?? each.participant],
    ["Finding", (each) => badge(words(each.kind), each.kind === "no_data" ? "bad" : "warn")],
    ["Darwin time", (each) => period(each.first_interval, each.last_interval)],
    !hasRole("meter_data_provider") && ["Energy, MWh", (each) => mwh(each.energy_mwh), "number"],
  ];
  return card(
    { title: "Gaps and findings", note: longDay(day), wide: true },
    table(columns, found, "Nothing is missing or in doubt."),
  );
}

function receipts(files) {
  const columns = [
    ["File", (each) => each.file_name, "prose"],
    ["Received", (each) => when(each.received_at), "wrapped"],
    ["From", (each) => each.sent_by],
    ["State", (each) => badge(words(each.status), TONES[each.status])],
    ["Meters", (each) => whole(each.nmis), "number"],
    ["Readings", (each) => whole(each.readings), "number"],
    ["Replaced", (each) => whole(each.effect?.replaced), "number"],
    ["Lost to earlier", (each) => whole(each.effect?.kept), "number wrapped"],
    ["Faults", (each) => faultsLink(each.file_name, each) || "None", "wrapped"],
  ];
  return card(
    { title: "Recent files", wide: true },
    table(columns, files, "No file has been sent."),
  );
}
