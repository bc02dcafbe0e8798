// Making an offer: a workbook in the I-NTEM, and a unit's costs in the NTEM.

import { Problem, post, send } from "../lib/api.js";
import { download, save } from "../lib/files.js";
import { ask, figure, form, formData } from "../lib/forms.js";
import { longDay } from "../lib/time.js";
import { button, card, problem, tools } from "../lib/widgets.js";

const XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";
const WORKBOOKS = "/v1/offers/workbooks";
const TRIAL = `${WORKBOOKS}?dry_run=true`;
const MOST_BANDS = 10;
const LIMITS = {
  available_mw: "Cap on output, MW",
  start_minutes: "Time to start, minutes",
  min_run_minutes: "Shortest run, minutes",
  max_run_minutes: "Longest run, minutes",
  min_down_minutes: "Shortest stop, minutes",
  ramp_up_mw_per_minute: "Ramp up, MW a minute",
  ramp_down_mw_per_minute: "Ramp down, MW a minute",
};

export function workbookUpload() {
  const template = button("Blank workbook", () => download("offer.xlsx", "/v1/offers/template"));
  const onProblem = (error, values) => {
    const marked = button("Download it with the faults marked", () => saveMarked(values));
    return problem(
      error,
      error.faults?.some((fault) => /[A-Z]\d/.test(fault.place)) && tools(marked),
    );
  };
  return card(
    {
      title: "Upload an offer",
      note: "The workbook names its own trading day",
      wide: true,
      controls: template,
    },
    form({
      fields: [
        { name: "file", label: "Offer workbook", type: "file", accept: ".xlsx", half: true },
        {
          name: "cause",
          label: "Cause",
          optional: true,
          half: true,
          hint: "Needed after gate closure.",
        },
        { name: "default", label: "This is a Default Offer", type: "checkbox" },
        { name: "trial", label: "Only check it, and record nothing", type: "checkbox" },
      ],
      verb: "Upload",
      onProblem,
      done: ({ dry_run }) =>
        dry_run ? "It has no fault. It has not been sent." : "The offer is received.",
      submit: (values) => post(values.trial ? TRIAL : WORKBOOKS, formData(values)),
    }),
  );
}

/** It is a dry run, so that it is neither rejected a second time nor, by now, taken. */
async function saveMarked(values) {
  const response = await send(TRIAL, { method: "POST", body: formData(values), accept: XLSX });
  if (response.ok) throw new Problem("It has no fault now. Press Upload to send it.");
  if (response.headers.get("Content-Type") !== XLSX)
    throw new Problem("This file cannot be marked. Mend it from the list of faults.");
  save(values.file.name, await response.blob());
}

/** The fields for a unit's bands and start cost, and the way to read them back. */
export function costFields(standing) {
  const places = [...Array(Math.min(Math.max(standing.bands.length + 1, 3), MOST_BANDS)).keys()];
  const bandFields = (index) => {
    const { mw, cost } = standing.bands[index] ?? {};
    return [
      figure(`mw${index}`, `Band ${index + 1}, MW`, { value: mw, optional: index > 0 }),
      figure(`cost${index}`, `Band ${index + 1}, $/MWh`, { value: cost, optional: index > 0 }),
    ];
  };
  const fields = [
    ...places.flatMap(bandFields),
    figure("start_cost", "Start cost, $", { value: standing.start_cost ?? 0 }),
  ];
  const read = (values) => ({
    start_cost: values.start_cost,
    bands: places
      .map((index) => ({ mw: values[`mw${index}`], cost: values[`cost${index}`] }))
      .filter((band) => band.mw || band.cost),
  });
  return { fields, read };
}

/** It starts from the costs that now stand, and keeps those of them that it does not show. */
export function submitCosts(unit, day, standing = { bands: [] }) {
  const { fields, read } = costFields(standing);
  const limits = (values) =>
    Object.fromEntries(Object.keys(LIMITS).map((name) => [name, values[name]]));
  ask({
    title: `Costs of ${unit} for ${longDay(day)}`,
    note: "Band 1 is the minimum load. Each band's MW are on top of those before it.",
    fields: [
      ...fields,
      ...Object.entries(LIMITS).map(([name, label]) =>
        figure(name, label, { value: standing[name], optional: true }),
      ),
      { name: "cause", label: "Cause", optional: true, hint: "Needed after gate closure." },
      {
        name: "default",
        label: "Make this the default for every open day instead",
        type: "checkbox",
      },
    ],
    verb: "Submit",
    done: {
      OfferVersionReceived: `The costs of ${unit} for ${longDay(day)} are received.`,
      DefaultOfferReceived: `The default costs of ${unit} are received.`,
    },
    submit: (values) =>
      post("/v1/offers/submissions", {
        unit,
        trading_day: values.default ? null : day,
        costs: { ...standing, ...read(values), ...limits(values) },
        cause: values.cause,
      }),
  });
}
