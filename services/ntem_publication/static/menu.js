// Every page: its address, its place in the menu, and the roles that it is for.

import { BODIES, NOTIFIERS, OVERSEERS, TRADERS } from "./lib/session.js";

const MEMBERS = [...TRADERS, ...BODIES];
const SETTLED = [...MEMBERS, "network_provider"];
const METERING = [...MEMBERS, "meter_data_provider"];
const EVERYONE = [...SETTLED, "meter_data_provider"];

export const MENU = {
  "Your work": [
    { page: "control-room", title: "Control room", roles: BODIES },
    { page: "feed", title: "Alarms and news", roles: EVERYONE, withoutMarket: true },
    { page: "offers", title: "Offers", roles: [...TRADERS, "market_operator"] },
    { page: "cost-reviews", title: "Cost reviews", roles: MEMBERS },
    { page: "instructions", title: "Instructions", roles: MEMBERS },
    { page: "contracts", title: "Contracts", roles: MEMBERS },
    { page: "ancillary-services", title: "Ancillary services", roles: SETTLED },
    { page: "settlement", title: "Settlement", roles: SETTLED },
    { page: "statement", title: "Statement", roles: SETTLED, under: "settlement" },
    { page: "month-end", title: "Month end", roles: BODIES, under: "settlement" },
    { page: "payments", title: "Payments", roles: SETTLED },
    { page: "meter-data", title: "Meter data", roles: METERING },
    { page: "customers", title: "Customers", roles: [...BODIES, "retailer", "meter_data_provider"] },
    { page: "capacity", title: "Capacity", roles: MEMBERS },
    { page: "capacity-year", title: "Capacity years", roles: BODIES },
    { page: "disputes", title: "Disputes", roles: EVERYONE },
    { page: "dispute", title: "Dispute", roles: EVERYONE, under: "disputes" },
    { page: "dispute-notice", title: "Notice of dispute", roles: NOTIFIERS, under: "disputes" },
    { page: "fund", title: "Compensation fund", roles: MEMBERS, under: "disputes" },
    { page: "what-ifs", title: "What-ifs", roles: BODIES },
    { page: "register", title: "Register", roles: BODIES, withoutMarket: true },
    { page: "load", title: "Load files", roles: ["market_operator"], withoutMarket: true },
  ],
  Dispatch: [
    { page: "forecasts", title: "Forecasts", roles: BODIES },
    { page: "merit-order", title: "Merit order", roles: BODIES },
    { page: "constraint-sets", title: "Constraint sets", roles: BODIES },
    { page: "dispatch-log", title: "Dispatch log", roles: BODIES },
  ],
  People: [
    { page: "approvals", title: "Approvals", roles: MEMBERS, listedFor: BODIES, withoutMarket: true },
    { page: "tokens", title: "Tokens", roles: EVERYONE, withoutMarket: true },
    { page: "audit", title: "Audit", roles: OVERSEERS, withoutMarket: true },
  ],
  "Public data": [
    { page: "day", title: "Trading day" },
    { page: "history", title: "History" },
    { page: "outlook", title: "Outlook" },
    { page: "notices", title: "Notices and incidents" },
    { page: "rules", title: "Rule changes" },
    { page: "downloads", title: "Downloads", withoutMarket: true },
    { page: "sign-in", title: "Sign in", under: "", withoutMarket: true },
  ],
};

/** Where each role lands on signing in. */
export const HOME = {
  generator: "offers",
  retailer: "settlement",
  network_provider: "settlement",
  meter_data_provider: "meter-data",
  system_controller: "control-room",
  market_operator: "control-room",
  reliability_manager: "capacity",
  regulator: "disputes",
};

export const entryFor = (page) =>
  Object.values(MENU)
    .flat()
    .find((entry) => entry.page === (page || "day"));
