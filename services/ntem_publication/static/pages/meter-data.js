// Meter files, and what a trading day still lacks.

import { chosenDay, currentDay, dayPicker } from "../lib/address.js";
import { get, list, path, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, mwh, whole, words } from "../lib/format.js";
import { form, formData } from "../lib/forms.js";
import { EVERY, live } from "../lib/live.js";
import { TRADERS, hasRole } from "../lib/session.js";
import { longDay, period, when } from "../lib/time.js";
import { badge, card, faultTable, heading, table } from "../lib/widgets.js";
import { loadReconciliation, reconciliation } from "../panels/reconciliation.js";

const RECENT_FILES = 50;
const TONES = { accepted: "good", partly_accepted: "warn", refused: "bad" };

export default function (overview) {
  const day = chosenDay(overview.latest_day ?? currentDay(overview));
  return [
    heading("Meter data", "NEM12 and NEM13 files, and what validation found", dayPicker(day)),
    hasRole("meter_data_provider", "market_operator") && upload(),
    live(
      EVERY.minute,
      () => list(path`/v1/metering/days/${day}/findings`),
      (found) => findings(day, found),
    ),
    live(EVERY.once, () => loadReconciliation(day), reconciliation),
    !hasRole(TRADERS) &&
      live(EVERY.minute, () => get("/v1/metering/files", { limit: RECENT_FILES }), receipts),
  ];
}

const upload = () =>
  card(
    { title: "Upload a meter file", wide: true },
    form({
      fields: [{ name: "file", label: "NEM12 or NEM13 file, plain, aseXML or zipped", type: "file" }],
      verb: "Upload",
      async submit(values) {
        const { status, readings, nmis, faults, warnings, notes, effect } = await post(
          "/v1/metering/files",
          formData(values),
        );
        const remarks = [...faults, ...warnings];
        return h(
          faults.length || effect?.kept ? "div.problem" : "div.success",
          {},
          `${words(status)}: ${count(readings, "reading")} of ${count(nmis, "meter")}. ${notes.join(" ")}`,
          remarks.length > 0 && faultTable(remarks),
        );
      },
    }),
  );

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
    ["Received", (each) => when(each.received_at)],
    ["From", (each) => each.sent_by],
    ["State", (each) => badge(words(each.status), TONES[each.status])],
    ["Meters", (each) => whole(each.nmis), "number"],
    ["Readings", (each) => whole(each.readings), "number"],
    ["Replaced", (each) => whole(each.effect?.replaced), "number"],
    ["Lost to earlier", (each) => whole(each.effect?.kept), "number"],
    ["Faults", (each) => whole(each.faults.length), "number"],
  ];
  return card(
    { title: "Recent files", wide: true },
    table(columns, files, "No file has been sent."),
  );
}
