// What System Control's dialogs share, and what it does about offers.

import { Problem, get, list, post } from "../lib/api.js";
import { words } from "../lib/format.js";
import { ask } from "../lib/forms.js";
import { session } from "../lib/session.js";
import { inDarwin } from "../lib/time.js";

const REASONS = ["energy", "inertia", "reserve", "network_support", "security", "test"];

export const marketNow = async () => (await get("/v1/public/market")).now;

export const thisMinute = async () => inDarwin(await marketNow());

/** A time that is left as its field showed it keeps its seconds. */
export const asLogged = (typed, logged) => (logged && typed === inDarwin(logged) ? logged : typed);

export const reasonField = (value) => ({
  name: "reason",
  label: "Reason",
  options: REASONS.map((each) => [each, words(each)]),
  value,
  half: true,
});

/** Those that the viewer may act for. */
export async function ownUnits(day) {
  const own = session.actor.participant;
  const units = await list("/v1/standing/units", { day });
  return units.filter((each) => !own || each.participant === own);
}

export async function unitField(day, value = null) {
  const units = await ownUnits(day);
  if (!units.length) throw new Problem("There is no unit to choose from.");
  return {
    name: "unit",
    label: "Unit",
    options: [["", "Choose…"], ...units.map((each) => each.unit)],
    value,
    half: true,
  };
}

export async function giveNotice(day) {
  const own = session.actor.participant;
  const generators = (await list("/v1/standing/participants", { day }))
    .filter((each) => each.role === "generator" && (!own || each.participant === own))
    .map((each) => [each.participant, each.name]);
  ask({
    title: "Log an out-of-hours notice",
    note: "The Revised Offer that formalises it will count from now (Generator Offer Procedure 5.5.5).",
    fields: [
      { name: "participant", label: "Generator", options: generators, half: true },
      { name: "trading_day", label: "Trading day", type: "date", value: day, half: true },
      { name: "details", label: "What was discussed", type: "textarea" },
    ],
    verb: "Log the notice",
    done: "The notice is logged.",
    submit: (notice) => post("/v1/offers/notices", notice),
  });
}

export function republish(day) {
  ask({
    title: "Republish pre-dispatch",
    note: "It will take in the Revised Offers accepted so far (Generator Offer Procedure 5.6).",
    fields: [{ name: "day", label: "Trading day", type: "date", value: day }],
    verb: "Republish",
    done: "Pre-dispatch is being published again.",
    submit: (request) => post("/v1/dispatch/republishing", request),
  });
}
