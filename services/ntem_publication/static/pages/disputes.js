// Why a day came out as it did, and how else it might have.

import { chosenDay, currentDay, dayPicker } from "../lib/address.js";
import { all, dayReport, list, path } from "../lib/api.js";
import { download } from "../lib/files.js";
import { EVERY, live } from "../lib/live.js";
import { BODIES, hasRole } from "../lib/session.js";
import { longDay, when } from "../lib/time.js";
import { blank, button, card, heading, table } from "../lib/widgets.js";
import { dayEvents } from "../panels/day-events.js";
import { pricesExplained } from "../panels/price-explained.js";
import { studies } from "../panels/studies.js";

export default async function (overview) {
  const day = chosenDay(overview.latest_metered_day ?? overview.latest_day ?? currentDay(overview));
  const report = await dayReport(day);
  const study = report.figures && hasRole(BODIES) ? studies(day) : null;
  const loadClaims = () =>
    all({ errors: list("/v1/disputes/errors"), claims: list("/v1/disputes/claims") });
  return [
    heading(
      "Disputes",
      `${longDay(day)}. Statement lines are explained under Settlement`,
      dayPicker(day),
    ),
    report.figures
      ? pricesExplained(report)
      : blank("This day has no prices to explain", "They are published when a trading day ends."),
    study?.nodes,
    dayEvents(day, study?.without),
    live(EVERY.minute, loadClaims, schedulingErrors),
  ];
}

function schedulingErrors({ errors, claims }) {
  const report = ({ claim }) => [
    button(claim, () => download(`${claim}.html`, path`/v1/disputes/claims/${claim}/report`), {
      class: "link",
    }),
    " ",
  ];
  const columns = [
    ["Error", (each) => each.error],
    ["From", (each) => when(each.start)],
    ["Until", (each) => when(each.end)],
    ["What went wrong", (each) => each.description, "prose"],
    ["Claim reports", ({ error }) => claims.filter((each) => each.error === error).map(report)],
  ];
  return card(
    { title: "Scheduling errors and claims", wide: true },
    table(columns, errors, "No error has been declared."),
  );
}
