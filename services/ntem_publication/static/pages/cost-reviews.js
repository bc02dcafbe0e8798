// Submissions above their reference: what each is worth, and where it stands with the regulator.

import { chosenDay, dayPicker } from "../lib/address.js";
import { list } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, money, price } from "../lib/format.js";
import { EVERY, live } from "../lib/live.js";
import { bandList } from "../lib/offers.js";
import { hasRole } from "../lib/session.js";
import { addDays, longDay, when } from "../lib/time.js";
import { badge, button, card, facts, heading, table } from "../lib/widgets.js";
import { decide, recordReference } from "../tasks/cost-reviews.js";

const DAYS_BACK = 62;
const DAYS_AHEAD = 14;
const STANDINGS = {
  waiting: ["Waiting", "warn"],
  approved: ["Approved", "good"],
  declined: ["Declined", "bad"],
  on_record: ["On record", "good"],
};

export default function ({ today, market }) {
  const day = chosenDay(market.last_day && market.last_day < today ? market.last_day : today);
  const days = { day: addDays(day, -DAYS_BACK), last_day: addDays(day, DAYS_AHEAD) };
  const loadReviews = async () =>
    hasRole("regulator", "market_operator")
      ? list("/v1/disputes/cost-effects", days)
      : (await list("/v1/offers/cost-reviews", days)).map((review) => ({ review }));
  const loadReferences = () => list("/v1/offers/references", { day: addDays(day, 1) });
  const period = `${longDay(days.day)} to ${longDay(days.last_day)}`;
  return [
    heading("Cost reviews", `Submissions above their reference, ${period}`, dayPicker(day)),
    live(EVERY.minute, loadReviews, (found) => (found.length ? found.map(submission) : none())),
    live(EVERY.minute, loadReferences, (found) => references(found, day, addDays(today, 1))),
  ];
}

const none = () =>
  card({ title: "Submissions", wide: true }, table([], [], "None is above its reference."));

const costsOf = (costs) => `${bandList(costs.bands)}; start ${money(costs.start_cost)}`;

function submission(effect) {
  const { review } = effect;
  const { unit, version, trading_day, standing } = review;
  const what = `${trading_day ? longDay(trading_day) : "default"}, version ${version}`;
  const action = (label, approved) =>
    button(label, () => decide(review, what, approved), {
      "aria-label": `${label} ${unit}, ${what}`,
    });
  const actions = [
    ["waiting", "declined"].includes(standing) && action("Approve", true),
    standing !== "declined" && action("Decline", false),
  ];
  return card(
    {
      title: `${unit}, ${what}`,
      note: `From ${review.participant}, ${when(review.received_at)}. Bands are MW at $/MWh`,
      wide: true,
      controls: hasRole("regulator") && actions,
    },
    facts({
      State: [badge(...STANDINGS[standing]), standing === "waiting" && " It does not count in full"],
      "Regulator's reason": review.reason,
      Cause: review.cause ?? "None was given",
      Submitted: costsOf(review.costs),
      Reference: costsOf(review.reference),
      "Counts unapproved": costsOf(review.unapproved),
      "Above that": `${money(review.excess_per_hour)} an hour at full output, and ${money(review.excess_per_start)} a start`,
    }),
    effect.gains && worth(effect),
  );
}

function worth({ settled_days, gains, top_price_approved, top_price_unapproved }) {
  if (!settled_days.length) return h("p.note", {}, "Its effect is known once its day is settled.");
  const top = `$${price(top_price_approved)} approved, and $${price(top_price_unapproved)} not`;
  const columns = [
    ["Participant", ([name]) => name],
    ["Gain if it is approved", ([, gain]) => money(gain), "number"],
  ];
  return [
    h("p.note", {}, `Over ${count(settled_days.length, "settled day")}, the top price is ${top}.`),
    table(columns, Object.entries(gains), "Approving it changes nobody's amount."),
  ];
}

function references(found, day, tomorrow) {
  const source = ({ costs, recorded }) => {
    if (recorded) return `The regulator, from ${longDay(recorded.first_day)}: ${recorded.reason}`;
    return costs ? "Its first submission" : "It has submitted nothing";
  };
  const record = (row) =>
    button("Record", () => recordReference(row, tomorrow), {
      "aria-label": `Record the reference of ${row.unit}`,
    });
  const columns = [
    ["Unit", (row) => row.unit],
    ["MW at $/MWh", (row) => row.costs && costsOf(row.costs)],
    ["Source", source, "prose"],
    hasRole("regulator") && ["", record, "number"],
  ];
  return card(
    { title: "References", note: `On ${longDay(addDays(day, 1))}`, wide: true },
    table(columns, found, "There is no unit on this day."),
  );
}
