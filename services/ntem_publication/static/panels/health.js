// Whether meter data and the services are keeping up.

import { pageLink } from "../lib/address.js";
import { get, list } from "../lib/api.js";
import { count, tenths, whole, words } from "../lib/format.js";
import { addDays, marketTime, shortDay, since } from "../lib/time.js";
import { badge, card, table } from "../lib/widgets.js";

const METER_DAYS = 7;
const BEHIND_SECONDS = 10;
const ANSWER_SECONDS = 8;
const SERVICES = {
  standing: "Standing data",
  offers: "Offer intake",
  dispatch: "Dispatch engine",
  metering: "Metering",
  pricing: "Pricing",
  capacity: "Capacity",
  disputes: "Disputes",
  settlement: "Settlement",
  public: "Publication",
  notifications: "Notifications",
};

/** The last few days that have ended. */
export async function loadMeterDays() {
  const { today, market } = await get("/v1/public/market");
  const last_day = [addDays(today, -1), market.last_day ?? today].sort()[0];
  const first_day = [addDays(last_day, 1 - METER_DAYS), market.first_day].sort()[1];
  return first_day > last_day ? [] : list("/v1/metering/days", { first_day, last_day });
}

export function meterDays(days) {
  const state = ({ meter_version, missing_units, missing_loads }) => {
    if (!meter_version) return badge("Awaited", "warn");
    if (missing_units.length) return badge("Units missing", "bad");
    return missing_loads ? badge("Loads missing", "bad") : badge("Totalled", "good");
  };
  const found = ({ findings, missing_units }) =>
    [...missing_units, ...Object.entries(findings).map(([kind, n]) => `${words(kind)}: ${n}`)].join(
      ", ",
    );
  const columns = [
    ["Trading day", ({ day }) => pageLink(shortDay(day), "meter-data", { day })],
    ["State", state],
    [
      "Gaps and findings",
      (day) => (day.meter_version ? found(day) || "None" : "Its files are not all in"),
      "prose",
    ],
  ];
  return card(
    { title: "Missing meter data", note: "A final statement waits for every meter" },
    table(columns, days.toReversed(), "No trading day has ended yet."),
  );
}

const answeredAt = {};

/** A service that does not answer is news too, and hides none of the others. */
export const loadServices = () =>
  Promise.all(
    Object.entries(SERVICES).map(async ([prefix, name]) => {
      const status = await get(`/v1/${prefix}/status`, {}, ANSWER_SECONDS).catch(() => null);
      if (status) answeredAt[prefix] = marketTime.now();
      return { name, status, last: status ? null : answeredAt[prefix] };
    }),
  );

export function services(rows) {
  const state = ({ status, last }) => {
    if (!status) return badge(last ? `Not updating since ${since(last)}` : "No answer", "bad");
    if (status.clock_alarm) return badge("Clock in doubt", "bad");
    if (status.mismatches.length) return badge("Release at fault", "bad");
    if (status.failed.length)
      return badge(`${count(status.failed.length, "calculation")} failing`, "bad");
    if (status.lag_seconds > BEHIND_SECONDS) return badge("Behind", "bad");
    return status.overdue ? badge("Working", "warn") : badge("Up to date", "good");
  };
  const columns = [
    ["Service", (row) => row.name],
    ["State", state],
    ["Lag, s", (row) => tenths(row.status?.lag_seconds), "number"],
    ["Queued", (row) => whole(row.status?.waiting), "number"],
    ["Overdue", (row) => whole(row.status?.overdue), "number"],
  ];
  const note = "Seconds behind the log, commands in the queue, and days left to calculate";
  const found = rows.flatMap(({ status }) => status?.mismatches ?? []);
  const guard = [["The guard has found", (text) => text, "prose"]];
  return card(
    { title: "Services", note },
    table(columns, rows),
    found.length > 0 && table(guard, found),
  );
}
