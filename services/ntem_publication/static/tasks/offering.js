// Making an offer: a workbook in the I-NTEM, and a unit's costs in the NTEM.

import { post, send } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { download, save } from "../lib/files.js";
import { ask, figure, form, formData } from "../lib/forms.js";
import { longDay } from "../lib/time.js";
import { button, card, problem, toast, tools } from "../lib/widgets.js";

const XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";
const WORKBOOKS = "/v1/offers/workbooks";
const MOST_BANDS = 10;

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
      ],
      verb: "Upload",
      onProblem,
      async submit(values) {
        const { events } = await post(WORKBOOKS, formData(values));
        const text = events.length
          ? "The offer is received."
          : "This offer had already been received.";
        return h("p.success", {}, text);
      },
    }),
  );
}

async function saveMarked(values) {
  const response = await send(WORKBOOKS, { method: "POST", body: formData(values), accept: XLSX });
  if (response.headers.get("Content-Type") === XLSX) save(values.file.name, await response.blob());
  else toast(response.ok ? "This time the offer was received." : "This file cannot be marked.");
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
  ask({
    title: `Costs of ${unit} for ${longDay(day)}`,
    note: "Band 1 is the minimum load. Each band's MW are on top of those before it.",
    fields: [
      ...fields,
      figure("available_mw", "Cap on output, MW", { value: standing.available_mw, optional: true }),
      { name: "cause", label: "Cause", optional: true, hint: "Needed after gate closure." },
      {
        name: "default",
        label: "Make this the default for every open day instead",
        type: "checkbox",
      },
    ],
    verb: "Submit",
    done: `The costs of ${unit} are received.`,
    submit: (values) =>
      post("/v1/offers/submissions", {
        unit,
        trading_day: values.default ? null : day,
        costs: { ...standing, ...read(values), available_mw: values.available_mw },
        cause: values.cause,
      }),
  });
}
