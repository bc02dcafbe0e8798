// A market folder, or any of its files, into this market: tried whole first, as `ntem load` does.

import { Problem, overwrite, takeReceipt } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { count, whole } from "../lib/format.js";
import { formData } from "../lib/forms.js";
import { refreshAll } from "../lib/live.js";
import { button, card, heading, problem, remarks, table, tools } from "../lib/widgets.js";

const METER_FILE = /^(PK|\W*(100\W+NEM1|200\W|xml))/i;
const LITTER = /^(\.|~\$|thumbs\.db$|desktop\.ini$)/i;
const MOST_NAMED = 5;
const METER_FILES = "/v1/metering/files";

export default function () {
  const outcome = h("div.wide.outcome", { "aria-live": "polite" });
  const say = (text) => fill(outcome, h("p", {}, text));
  const attempt = async (work) => {
    outcome.ariaBusy = "true";
    fill(outcome, await work().catch(problem));
    takeReceipt();
    outcome.ariaBusy = null;
    refreshAll();
  };
  const picker = (label, more) => {
    const input = h("input", { type: "file", multiple: true, ...more });
    input.addEventListener("change", async () => {
      const chosen = [...input.files];
      input.value = ""; // So that a file that has been mended can be chosen again.
      await attempt(async () => {
        const files = await sorted(chosen);
        const found = await check(files, say);
        const load = () => attempt(() => send(files, found, say));
        return [h("p", {}, `Tried: ${named(chosen)}.`), proposal(found, load)];
      });
    });
    return h("label", {}, h("span", {}, label), input);
  };
  const note =
    "They are tried first, and nothing is recorded until you say so. Past offers and dispatch " +
    "logs go in as history, for days before the platform dispatched.";
  return [
    heading("Load files", "A market folder, or any of its files"),
    card(
      { title: "Choose", note, wide: true },
      h("form", {}, picker("A folder", { webkitdirectory: true }), picker("Or some files"), outcome),
    ),
  ];
}

const named = (files) =>
  files.length > MOST_NAMED ? count(files.length, "file") : files.map((e) => e.name).join(", ");

/** By path in the folder. A file that is chosen by itself is known by its name or its start. */
async function sorted(chosen) {
  const files = { tables: new FormData(), meters: [] };
  for (const file of chosen.filter(({ name }) => !LITTER.test(name))) {
    let path = file.webkitRelativePath.replace(/^(?!(meter_data|offers)\/)[^/]*\//i, "");
    if (!path && /\.xlsx$/i.test(file.name)) path = `offers/${file.name}`;
    const start = async () => (await file.slice(0, 200).text()).replaceAll("\0", "");
    const isMeter = path ? /^meter_data\//i.test(path) : METER_FILE.test(await start());
    if (isMeter) files.meters.push(file);
    else files.tables.append("files", file, path || file.name);
  }
  return files;
}

async function check({ tables, meters }, say) {
  const faults = [];
  const tried = (url, body) =>
    overwrite(url, body).catch((error) => {
      if (!error.faults?.length) throw error;
      return { faults: error.faults };
    });
  say("Trying the files…");
  const found = tables.has("files") ? await tried("/v1/disputes/previews/folder", tables) : {};
  faults.push(...(found.faults ?? []));
  const fresh = [];
  for (const [index, file] of meters.entries()) {
    say(`Trying meter file ${index + 1} of ${meters.length}…`);
    const receipt = await tried(`${METER_FILES}?dry_run=true`, formData({ file }));
    faults.push(...receipt.faults);
    if (!receipt.repeated) fresh.push(file);
  }
  if (faults.length) throw new Problem("This was refused.", faults);
  return { ...found, steps: (found.steps ?? []).filter((each) => each.events), fresh };
}

function proposal(found, load) {
  const rows = found.steps.map(({ title, events }) => [title, count(events, "event")]);
  if (found.fresh.length) rows.push(["Meter data", count(found.fresh.length, "file")]);
  const columns = [
    ["Part", ([title]) => title],
    ["To be recorded", ([, amount]) => amount, "number"],
  ];
  return [
    table(columns, rows, "The market already has all of this."),
    remarks(found),
    rows.length > 0 && tools(button("Load", load, { class: "primary" })),
  ];
}

async function send({ tables }, { steps, fresh, close_off: days }, say) {
  const done = [];
  const warnings = [];
  try {
    for (const { path, title } of steps) {
      say(`Loading: ${title}…`);
      const receipt = await overwrite(`/v1/${path}`, tables);
      if (receipt.approval) {
        const waits = `${title} waits for a second person. Once it is approved, load the files again.`;
        return [h("p", { role: "status" }, [...done, waits].join(" ")), remarks(receipt)];
      }
      done.push(`${title}: ${count(receipt.events.length, "event")}.`);
    }
    for (const [index, file] of fresh.entries()) {
      say(`Loading meter file ${index + 1} of ${fresh.length}…`);
      const receipt = await overwrite(METER_FILES, formData({ file }));
      warnings.push(...receipt.faults, ...receipt.warnings);
    }
    if (fresh.length && days) await overwrite("/v1/metering/close-offs", days);
  } catch (error) {
    const again = "Choose the files again when that is mended: nothing is added twice.";
    return problem(error, h("p", {}, ["It stopped part way.", ...done, again].join(" ")));
  }
  if (fresh.length) done.push(`Meter files: ${whole(fresh.length)}.`);
  return [h("div.success", {}, ["Loaded.", ...done].join(" ")), remarks({ warnings })];
}
