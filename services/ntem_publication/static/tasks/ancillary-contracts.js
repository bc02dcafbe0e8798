// Ancillary contracts, and System Control's log of what they gave.

import { create, list, post } from "../lib/api.js";
import { words } from "../lib/format.js";
import { ask, figure } from "../lib/forms.js";
import { addDays, longDay } from "../lib/time.js";
import { chosenIntervals, intervalFields } from "./forecasts.js";
import { dayField, offerName, providerUnitField, serviceField, termFields } from "./tenders.js";

const CONTRACTS = "/v1/settlement/ancillary-contracts";
const LOG = "/v1/settlement/operating-log";
const PROVIDERS = ["generator", "retailer", "network_provider"];
const CONFLICT = "The contract has changed";

/** A contract that was recorded with no first day has this one. */
export const isUndated = ({ first_day }) => first_day === "1900-01-01";

const described = (entry) =>
  `${words(entry.service)} from ${offerName(entry)}` +
  (isUndated(entry) ? "" : `, from ${longDay(entry.first_day)}`) +
  (entry.last_day ? ` to ${longDay(entry.last_day)}.` : ".");

export async function recordContract(today) {
  const providers = (await list("/v1/standing/participants", { day: today }))
    .filter((each) => PROVIDERS.includes(each.role))
    .map((each) => [each.participant, each.name]);
  ask({
    title: "Record a contract",
    note: "For one that was made outside a tender.",
    fields: [
      { name: "contract", label: "Name", maxlength: 60, half: true },
      serviceField,
      { name: "provider", label: "Provider", options: [["", "Choose…"], ...providers], half: true },
      await providerUnitField(today),
      dayField("first_day", "First day", { value: addDays(today, 1) }),
      dayField("last_day", "Last day", { optional: true }),
      ...termFields(null),
    ],
    verb: "Record the contract",
    done: "The contract is recorded.",
    submit: (terms) => create(CONTRACTS, terms, `There is already a contract ${terms.contract}.`),
  });
}

/** New terms start tomorrow, unless the entry has yet to start or has ended. */
export function changeContract(entry, today) {
  const next = addDays(today, 1);
  const runs = entry.first_day < next && (entry.last_day ?? next) >= next;
  ask({
    title: `Change ${entry.contract}`,
    note: `${described(entry)} Its earlier terms stand for the days before the first day.`,
    fields: [
      dayField("first_day", "First day of these terms", { value: runs ? next : entry.first_day }),
      dayField("last_day", "Last day", { value: entry.last_day, optional: true }),
      ...termFields(entry.service, entry),
    ],
    verb: "Change it",
    done: "The terms are recorded.",
    conflict: CONFLICT,
    submit: (terms) => post(CONTRACTS, { ...entry, last_day: null, ...terms }),
  });
}

export const endContract = (entry, today) =>
  ask({
    title: `End ${entry.contract}`,
    note: described(entry),
    fields: [dayField("last_day", "Last day", { value: today, max: entry.last_day, half: false })],
    verb: "End it",
    done: "The last day is recorded.",
    conflict: CONFLICT,
    submit: (end) => post(CONTRACTS, { ...entry, ...end }),
  });

export const withdrawContract = (entry) =>
  ask({
    title: `Withdraw an entry of ${entry.contract}`,
    note: `${described(entry)} This says that it was a mistake. Days that it covered are settled again.`,
    fields: [],
    verb: "Withdraw it",
    done: "The entry is withdrawn.",
    conflict: CONFLICT,
    submit: () => post(CONTRACTS, { ...entry, withdrawn: true }),
  });

/** `given` is a run of intervals to correct. */
export function logService(day, contracts, given = {}) {
  const submit = ({ first, last, ...entry }) => {
    const services = chosenIntervals({ first, last }).map((interval) => ({ ...entry, day, interval }));
    return post(LOG, { services });
  };
  ask({
    title: `Log a service for ${longDay(day)}`,
    note: "It takes the place of what is logged for the contract in those intervals.",
    fields: [
      { name: "contract", label: "Contract", options: contracts, value: given.contract, half: true },
      {
        name: "available",
        label: "Available",
        options: Object.entries({ true: "Yes", false: "No" }),
        value: given.available,
        half: true,
      },
      ...intervalFields(given.first, given.last),
      figure("enabled_mw", "Enabled, MW", {
        value: given.enabled_mw,
        min: 0,
        optional: true,
        hint: "Blank for what was instructed.",
      }),
      figure("dispatches", "Times called on, in each interval", {
        value: given.dispatches ?? 0,
        min: 0,
      }),
    ],
    verb: "Log it",
    done: "It is in the operating log.",
    submit,
  });
}

export function logLineFlow(day, given = {}) {
  const submit = ({ first, last, ...entry }) => {
    const flows = chosenIntervals({ first, last }).map((interval) => ({ ...entry, day, interval }));
    return post(LOG, { line_flows: flows });
  };
  ask({
    title: `Log the line's flow for ${longDay(day)}`,
    note: "A measured flow stands in for the instructed flow, in paying for network support.",
    fields: [
      ...intervalFields(given.first, given.last),
      figure("northward_mw", "Northward, MW", { value: given.northward_mw }),
      figure("limit_without_batteries_mw", "Limit without batteries, MW", {
        value: given.limit_without_batteries_mw,
        min: 0,
      }),
    ],
    verb: "Log it",
    done: "It is in the operating log.",
    submit,
  });
}
