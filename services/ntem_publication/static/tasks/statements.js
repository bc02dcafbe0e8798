// Issuing statements, questioning them, and signing them off.

import { Problem, list, path, post } from "../lib/api.js";
import { words } from "../lib/format.js";
import { ask, figure } from "../lib/forms.js";
import { longDay, monthName } from "../lib/time.js";

export async function issueStatements() {
  const months = (await list("/v1/settlement/months")).map((each) => each.month).reverse();
  if (!months.length) throw new Problem("The market has not traded in any month yet.");
  ask({
    title: "Issue statements",
    note: "Before the final, this issues drafts ahead of the timetable. After it, this bills what has changed.",
    fields: [{ name: "month", label: "Month", options: months.map((m) => [m, monthName(m)]) }],
    verb: "Issue",
    done: "The request is recorded. Statements follow for what is settled and has changed.",
    submit: ({ month }) => post(path`/v1/settlement/months/${month}/statements`),
  });
}

const HOLDS_SHOWN = 3;

export function firstHolds(holds) {
  const more = holds.length - HOLDS_SHOWN;
  return holds.slice(0, HOLDS_SHOWN).join("; ") + (more > 0 ? `; and ${more} more` : "");
}

export function releaseMonth({ month, holds }) {
  ask({
    title: `Release ${monthName(month)} without its missing loads`,
    note: `${firstHolds(holds)}. The host retailer pays for them until a revision has the data.`,
    fields: [
      { name: "reason", label: "Reason, for the statements", type: "textarea", maxlength: 4000 },
    ],
    verb: "Release",
    done: "The final no longer waits for these loads.",
    submit: (given) => post(path`/v1/settlement/months/${month}/release`, given),
  });
}

export function raiseQuery({ month, participant, lines }) {
  const options = [["", "The whole statement"], ...lines.map(({ line }) => [line, words(line)])];
  ask({
    title: `Query the draft for ${monthName(month)}`,
    fields: [
      { name: "line", label: "Line", options, optional: true, hint: false },
      { name: "day", label: "Trading day, if any", type: "date", optional: true, half: true },
      figure("interval", "Interval, if any", { optional: true, min: 1, max: 48, step: 1 }),
      { name: "question", label: "Question", type: "textarea", maxlength: 4000 },
    ],
    verb: "Raise the query",
    done: "The operator has your query.",
    submit: (query) => post("/v1/settlement/queries", { ...query, month, participant }),
  });
}

export function answerQuery({ month, participant, number, question }) {
  ask({
    title: `Answer query ${number} of ${participant}`,
    note: question,
    fields: [
      { name: "answer", label: "Answer", type: "textarea", maxlength: 4000 },
      { name: "upheld", label: "The query is upheld", type: "checkbox" },
    ],
    verb: "Send the answer",
    done: "The answer is recorded.",
    submit: ({ answer, upheld }) =>
      post("/v1/settlement/query-answers", {
        month,
        participant,
        number,
        answer,
        upheld: !!upheld,
      }),
  });
}

export function reviewDay({ day, version }) {
  ask({
    title: `Review ${longDay(day)}`,
    note: "This changes no figure. Correct a wrong input where it came in, and the flag clears.",
    fields: [{ name: "conclusion", label: "What was found", type: "textarea", maxlength: 4000 }],
    verb: "Mark as reviewed",
    done: "The review is recorded.",
    submit: ({ conclusion }) => post("/v1/settlement/day-reviews", { day, version, conclusion }),
  });
}

export function signOff({ month, open_queries: open, figures_sha256 }) {
  const unanswered = open.length > 0;
  ask({
    title: `Sign off ${monthName(month)}`,
    note: "It goes final on its due date, or at once if that has passed. A final cannot be undone.",
    fields: [
      {
        name: "reason",
        label: unanswered ? "Why the final should not wait for the open queries" : "Remarks",
        type: "textarea",
        maxlength: 4000,
        optional: !unanswered,
      },
    ],
    verb: "Sign off",
    done: "The month is signed off.",
    submit: ({ reason }) =>
      post(path`/v1/settlement/months/${month}/sign-off`, { reason, figures_sha256 }),
  });
}
