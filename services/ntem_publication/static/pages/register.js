// The register, a section at a time, under whatever a new market still lacks.

import { here, href, pageLink } from "../lib/address.js";
import { list } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { EVERY, live } from "../lib/live.js";
import { hasRole } from "../lib/session.js";
import { badge, button, card, heading, table } from "../lib/widgets.js";
import { entries } from "../panels/register.js";
import { tieBreakDraw } from "../panels/tie-break-draw.js";
import { SECTIONS, edit, openMarket } from "../tasks/register.js";

const adding = (name, values) => () => button("Add", () => edit(SECTIONS[name], null, values));
const loading = (file) => () => pageLink(`Load ${file}`, "load");
const STEPS = {
  market: ["Open the market", (today) => button("Open", () => openMarket(today))],
  participants: ["Participants", adding("participants")],
  units: ["Units", adding("units")],
  connection_points: ["Units' meters and loss factors", adding("connection-points")],
  host_retailer: ["The host retailer", adding("parameters", { name: "host_retailer" })],
  ancillary_rates: ["Ancillary rates", adding("ancillary-rates")],
  credit_support: ["Credit support", adding("credit-support")],
  rules: ["A rule set", adding("rules")],
  offers: ["Offers", loading("submissions.csv, or workbooks")],
  forecast: ["A demand forecast", loading("forecast.csv")],
  tokens: ["Tokens", () => pageLink("Issue tokens", "tokens")],
};
const TABS = {
  ...SECTIONS,
  "tie-break": { name: "tie-break", title: "Tie-break draw", panel: tieBreakDraw },
};

export default function ({ today }) {
  const { section: name, year: given } = here().query;
  const section = Object.hasOwn(TABS, name) ? TABS[name] : TABS.participants;
  const year = /^(19|20|21)\d\d$/.test(given) ? Number(given) : Number(today.slice(0, 4));
  const toYear = (other) => pageLink(String(other), "register", { section: name, year: other });
  const tab = (each) =>
    h(
      "a.button",
      { href: href("register", { section: each.name }), "aria-current": each === section && "true" },
      each.title,
    );
  return [
    heading("Register", "Nothing is overwritten: every entry keeps its history"),
    live(
      EVERY.live,
      () => list("/v1/notifications/setup"),
      (steps) => setup(steps, today),
    ),
    h("div.tools.wide", {}, Object.values(TABS).map(tab)),
    section.panel?.(today) ??
      (section.byYear
        ? entries(section, { year }, toYear(year - 1), h("b", {}, String(year)), toYear(year + 1))
        : entries(section)),
  ];
}

/** Nothing is shown once every step is done. */
function setup(steps, today) {
  const left = steps.filter((each) => each.lacks);
  const isOpen = !steps[0].lacks;
  const action = ({ step }) => (isOpen || step === "market") && STEPS[step][1](today);
  const columns = [
    ["Step", (each) => `${steps.indexOf(each) + 1}. ${STEPS[each.step][0]}`],
    ["Lacks", (each) => each.lacks, "prose"],
    hasRole("market_operator") && ["", action, "number"],
  ];
  const controls = badge(`${steps.length - left.length} of ${steps.length} done`, "warn");
  const note = "Take them in order, or load a market folder to do many at once";
  return (
    left.length > 0 &&
    card({ title: "What the market still lacks", note, controls, wide: true }, table(columns, left))
  );
}
