// Disputes and claims; why a day came out as it did, and how else it might have.

import { chosenDay, currentDay, dayPicker } from "../lib/address.js";
import { dayReport } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { EVERY, loaded } from "../lib/live.js";
import { BODIES, TRADERS, hasRole } from "../lib/session.js";
import { longDay } from "../lib/time.js";
import { blank, heading } from "../lib/widgets.js";
import { errorsAndClaims } from "../panels/claims.js";
import { dayEvents } from "../panels/day-events.js";
import { disputeList, loadDisputes } from "../panels/disputes.js";
import { pricesExplained } from "../panels/price-explained.js";
import { studies } from "../panels/studies.js";

export default async function (overview) {
  const notices = await loaded(EVERY.minute, loadDisputes, disputeList);
  if (!hasRole(TRADERS, BODIES)) return [heading("Disputes", "Those that concern you"), notices];
  const day = chosenDay(overview.latest_metered_day ?? overview.latest_day ?? currentDay(overview));
  const [report, claims] = await Promise.all([dayReport(day), errorsAndClaims()]);
  const study = report.figures && hasRole(BODIES) ? studies(day) : null;
  return [
    heading("Disputes", "Statement lines are explained under Settlement"),
    notices,
    claims,
    h("div.heading.wide", {}, h("h2", {}, `The evidence for ${longDay(day)}`), dayPicker(day)),
    report.figures
      ? pricesExplained(report)
      : blank("This day has no prices to explain", "They are published when a trading day ends."),
    study?.nodes,
    dayEvents(day, study?.without),
  ];
}
