// Notice of a dispute. Its address may fill it in: #/dispute-notice?month=2025-03&line=residue

import { here, href } from "../lib/address.js";
import { get, list, path, post, takeReceipt } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { figure, form, moment } from "../lib/forms.js";
import { session } from "../lib/session.js";
import { card, heading, toast, tools } from "../lib/widgets.js";
import { FILE_FIELDS, prose, withFiles } from "../tasks/disputes.js";

const MONTH = {
  name: "month",
  label: "Month",
  type: "month",
  pattern: "\\d{4}-\\d\\d",
  placeholder: "YYYY-MM",
  half: true,
};
const DAY = { name: "day", label: "Trading day", type: "date", half: true };
const INTERVAL = figure("interval", "Interval, if only one", { optional: true, min: 1, max: 48 });
const WITHIN = [{ ...DAY, label: "Trading day, if only one", optional: true }, INTERVAL];
const named = (name, label, more) => ({ name, label, maxlength: 40, half: true, ...more });

/** By kind: its name for people, and its fields. */
const KINDS = new Map([
  [
    "line",
    {
      title: "A statement line",
      fields: [{ ...MONTH, half: false }, named("line", "Line", { list: "lines", half: false }), ...WITHIN],
    },
  ],
  ["price", { title: "A price", fields: [DAY, INTERVAL] }],
  ["reading", { title: "A reading", fields: [MONTH, named("nmi", "NMI"), ...WITHIN] }],
  ["contract", { title: "A contract", fields: [MONTH, named("contract", "Contract"), ...WITHIN] }],
  [
    "scheduling_error",
    { title: "A scheduling error", fields: [moment("start", "From"), moment("end", "Until")] },
  ],
]);

export default async function () {
  const { query } = here();
  const about = KINDS.has(query.about) ? query.about : "line";
  const own = session.actor.participant;
  const asked = [!own && (await participantField()), ...KINDS.get(about).fields].filter(Boolean);
  const given = { ...query, line: query.line && words(query.line) };
  const element = form({
    fields: [
      ...asked.map((each) => ({ ...each, value: given[each.name] })),
      named("dispute", "Reference", {
        half: false,
        hint: "Your own name for it. Statements will quote it.",
      }),
      prose("grounds", "Grounds", { hint: "Every party can read them." }),
      ...(own ? FILE_FIELDS : []),
    ],
    verb: "Give notice",
    submit: async ({ confidential, ...values }) => {
      delete values.files;
      values.line &&= values.line.trim().toLowerCase().replace(/ +/g, "_");
      const give = () => post("/v1/disputes/notices", { participant: own, ...values, about });
      const receipt = await (own ? withFiles(element, values.dispute, confidential, give) : give());
      takeReceipt();
      toast("Notice is given.", receipt);
      location.hash = href("dispute", { dispute: values.dispute });
    },
  });
  const kinds = [...KINDS].map(([kind, { title }]) => {
    const address = href("dispute-notice", { ...query, about: kind });
    return h("a.button", { href: address, "aria-current": kind === about && "page" }, title);
  });
  const note =
    "The operator is always a party. So is a contract's other side, or a meter's provider";
  return [
    heading("Give notice of a dispute", "The record is frozen as it stands when you do"),
    card(
      { title: "What is disputed", note, wide: true },
      tools(kinds),
      element,
      about === "line" && lines(element),
    ),
  ];
}

async function participantField() {
  const names = (await list("/v1/standing/participants")).map((each) => each.participant);
  return {
    name: "participant",
    label: "On behalf of",
    options: [["", "Choose…"], ...new Set(names)],
  };
}

/** The lines of the chosen month's statement, as suggestions: one that is missing may be disputed. */
function lines(element) {
  const suggestions = h("datalist", { id: "lines" });
  const suggest = async () => {
    const month = element.elements.month.value;
    const participant = element.elements.participant?.value ?? session.actor.participant;
    const issued = month
      ? await get(path`/v1/settlement/months/${month}/statements`).catch(() => [])
      : [];
    const own = issued.findLast((each) => each.participant === participant);
    fill(
      suggestions,
      own?.lines.map(({ line }) => h("option", { value: words(line) })),
    );
  };
  element.elements.line.addEventListener("focus", suggest);
  return suggestions;
}
