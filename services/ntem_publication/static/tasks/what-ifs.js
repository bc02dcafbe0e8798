// Asking a what-if. Each becomes a job, which the What-ifs page follows.

import { href } from "../lib/address.js";
import { Problem, post, takeReceipt } from "../lib/api.js";
import { ask, formData, moment } from "../lib/forms.js";
import { inDarwin, intervalStart, tradingDay } from "../lib/time.js";
import { eventName } from "../panels/evidence.js";
import { scenarioFields } from "./scenario.js";
import { unitField } from "./system-control.js";

export const JOBS = "/v1/disputes/what-ifs/jobs";

async function start(title, scenario, files = []) {
  const body = formData({ title, scenario: JSON.stringify(scenario) });
  for (const file of files) body.append("meter_files", file);
  const { job } = await post(JOBS, body);
  takeReceipt();
  location.hash = href("what-ifs", { job });
}

export const startWithout = (day, { type, seq }) =>
  start(`Without ${eventName(type).toLowerCase()} ${seq}`, {
    first_day: day,
    changes: [{ action: "remove", type, seq }],
  });

export async function askTrip(day) {
  ask({
    title: "What if a unit had tripped?",
    note: "Its days are dispatched, priced and settled again.",
    fields: [
      { ...(await unitField(day)), half: false },
      moment("start", "From", { value: inDarwin(intervalStart(day, 25)) }),
      moment("end", "Until", { value: inDarwin(intervalStart(day, 33)) }),
    ],
    verb: "Compare",
    submit(data) {
      const [from, until] = [data.start, data.end].map((time) => Date.parse(`${time}+09:30`));
      if (until <= from) throw new Problem("The trip must end after it starts.");
      return start(`With ${data.unit} tripped`, {
        first_day: tradingDay(from),
        last_day: tradingDay(until - 1),
        changes: [{ action: "add", type: "UnitTripped", data, at: data.start }],
      });
    },
  });
}

export function askScenario(day) {
  const scenario = scenarioFields(day, day);
  let files = [];
  ask({
    title: "Write a what-if",
    note: "Over up to a year. It runs in the background, so you can leave the page.",
    fields: [
      { name: "title", label: "Title", optional: true, maxlength: 200 },
      ...scenario.fields,
      {
        name: "files",
        label: "Corrected meter files",
        type: "file",
        optional: true,
        multiple: true,
        onchange: ({ target }) => (files = [...target.files]),
        hint: "Optional. NEM12 or NEM13, plain or zipped. They count in this what-if alone.",
      },
    ],
    verb: "Compare",
    async submit({ title = "With your changes", ...values }) {
      const asked = await scenario.read(values);
      if (!asked.changes.length && !files.length) {
        throw new Problem("Give some changes, other rules or a meter file.");
      }
      return start(title, asked, files);
    },
  });
}
