// Adopting amendments. What is confirmed is the request that was previewed, whatever the form holds.

import { post } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { form } from "../lib/forms.js";
import { refreshAll } from "../lib/live.js";
import { addDays, longDay } from "../lib/time.js";
import { button, card, empty, tools } from "../lib/widgets.js";
import { restatedLines } from "../panels/restated-lines.js";

const WAITS = "Nothing is adopted yet: it waits for a second person, under Approvals.";

export function adoption(amendments, today) {
  const names = amendments.map((each) => each.name);
  const fields = [
    { name: "name", label: "Amendment", options: [["all", "All of them"], ...names], half: true },
    { name: "first_day", label: "First day", type: "date", value: addDays(today, 1), half: true },
    {
      name: "reason",
      label: "Reason",
      optional: true,
      maxlength: 4000,
      hint: "It is public. A restatement needs one.",
    },
    { name: "restate", label: "Restate days that have begun, and their bills", type: "checkbox" },
  ];
  const submit = async ({ name, restate, ...rest }) => {
    const request = { ...rest, names: name === "all" ? names : [name], restate: Boolean(restate) };
    return confirmation(request, await post("/v1/disputes/previews/amendments", request));
  };
  return card(
    { title: "Adopt an amendment", note: "Nothing is recorded until you confirm", wide: true },
    form({ fields, verb: "Preview", submit }),
  );
}

function confirmation(request, preview) {
  const { announcement } = preview;
  if (!announcement) return empty("That is already in force on those days.");
  const { changes, first_day, restatement } = announcement;
  const element = h("div");
  const confirm = async () => {
    const { events, approval } = await post("/v1/standing/amendments", request);
    const outcome = events.length ? "Adopted, and announced." : "That was already in force.";
    fill(element, h("p", { role: "status" }, approval ? WAITS : outcome));
    refreshAll();
  };
  const label = `${restatement ? "Restate" : "Adopt"} from ${longDay(first_day)}`;
  return fill(
    element,
    h("p.note", {}, `With ${changes.join(", ")}. Amounts are before GST.`),
    restatedLines(preview),
    tools(button(label, confirm, { class: "primary" })),
  );
}
