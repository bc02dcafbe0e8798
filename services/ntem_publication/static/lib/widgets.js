// The parts that pages are made of.

import { CONFLICT, takeReceipt } from "./api.js";
import { fill, h } from "./dom.js";
import { count, words } from "./format.js";

const TOAST_MS = 6000;
const ROWS_IN_SIGHT = 9;
const IS_FILE = /\.(csv|json|toml|txt|xlsx|zip)$/;
let toastTimer;

export const heading = (title, subtitle, ...controls) =>
  h(
    "div.heading.wide",
    {},
    h("div", {}, h("h1", {}, title), h("p", {}, subtitle)),
    tools(controls),
  );

export const tools = (...controls) => h("div.tools", {}, controls);

export function card({ title, note = null, wide = false, controls = null }, ...content) {
  const caption = h("div", {}, h("h2", {}, title), note ? h("p.note", {}, note) : null);
  return h(
    "section.card",
    { class: wide && "wide", "aria-label": title },
    h("header", {}, caption, tools(controls)),
    content,
  );
}

export const stats = (...figures) => h("div.stats.wide", {}, figures);

export const stat = (label, value, unit, note) =>
  h(
    "dl.stat",
    {},
    h("dt", {}, label),
    h("dd.figure", {}, value, unit ? h("small", {}, unit) : null),
    h("dd.note", {}, note),
  );

/** The tone is "good", "warn" or "bad". The words say the same, so colour is never the only sign. */
export const badge = (text, tone) => h("span.badge", { class: tone }, text);

export const empty = (text) => h("p.empty", {}, text);

/** In place of a page's content. */
export const blank = (title, text) =>
  h("section.card.blank.wide", {}, h("h2", {}, title), h("p", {}, text));

export function facts(pairs) {
  const known = Object.entries(pairs).filter(([, value]) => value != null);
  return h(
    "dl.facts",
    {},
    known.map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]),
  );
}

/** A column is its heading, a function from a row to its cell, and perhaps its cells' classes. */
export function table(columns, rows, whenEmpty = "None.") {
  if (!rows.length) return empty(whenEmpty);
  const shown = columns.filter(Boolean);
  const head = shown.map(([name, , kind]) =>
    h("th", { class: kind, "aria-label": name ? null : "Actions" }, name),
  );
  const line = (row, index) =>
    shown.map(([, cell, kind]) => h("td", { class: kind }, cell(row, index)));
  const body = h(
    "tbody",
    {},
    rows.map((row, index) => h("tr", {}, line(row, index))),
  );
  return [
    h("div.scroller", { tabindex: 0 }, h("table", {}, h("thead", {}, h("tr", {}, head)), body)),
    rows.length > ROWS_IN_SIGHT && h("p.note.row-count", {}, count(rows.length, "row")),
  ];
}

/** It is busy until `act` has finished, and says so if that fails. */
export function button(label, act, attributes = {}) {
  const element = h("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", async () => {
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    try {
      await act();
      const receipt = takeReceipt();
      if (receipt) toast("Done.", receipt);
    } catch (error) {
      toast(problem(error), null, true);
    } finally {
      element.ariaBusy = null;
    }
  });
  return element;
}

export const fileLink = (label, href) => h("a.button", { href, download: true }, label);

/** A field's path in words, counted from 1: `body.bands.0.mw` as "Bands › 1 › MW". */
function placeOf({ place }) {
  if (!/^[a-z][a-z_]*(\.[a-z_\d]+)*$/.test(place) || IS_FILE.test(place)) return place;
  const step = (name) =>
    /^\d+$/.test(name) ? Number(name) + 1 : words(name).replace(/\bmw(?=h?\b)/i, "MW");
  const path = place.split(".").filter((name) => !["body", "query", "path"].includes(name));
  return path.map(step).join(" › ");
}

export function faultTable(faults) {
  const columns = [
    faults.some(placeOf) && ["Where", (fault) => placeOf(fault)],
    ["Fault", (fault) => fault.cause, "prose"],
    faults.some((fault) => fault.clause) && ["Clause", (fault) => fault.clause, "prose"],
  ];
  return table(columns, faults);
}

/** `conflict` names what has changed, where a form can say it better than "This has changed". */
export function problem({ message, faults = [], status = null, conflict = null }, ...more) {
  const said = (...lines) => h("div.problem.wide", { role: "alert" }, lines, more);
  if (faults.length) return said(h("b", {}, "This was refused."), faultTable(faults));
  if (status !== CONFLICT) return said(message);
  return said(
    h("b", {}, `${conflict ?? "This has changed"}, so nothing was recorded.`),
    `${message[0].toUpperCase()}${message.slice(1)}. Look at it again as it now stands.`,
  );
}

/** A note names each field as the API does, as in "costs.bands[1].cost was 80". */
const plainly = (note) =>
  note.replace(/(?<=[:;] )[a-z][\w.[\]]*(?= was )/g, (path) =>
    placeOf({ place: path.replace(/\[(\d+)\]/g, ".$1") }),
  );

/** What a write replaced or assumed, and what in it looks like a slip. */
export function remarks(receipt) {
  const notes = (receipt?.notes ?? []).filter((note) => !note.startsWith("New: ")).map(plainly);
  const warning = (fault) =>
    h(
      "p",
      {},
      badge("Check", "warn"),
      ` ${[placeOf(fault), fault.cause].filter(Boolean).join(": ")}`,
    );
  const said = [...(receipt?.warnings ?? []).map(warning), ...notes.map((each) => h("p", {}, each))];
  return said.length ? h("div.remarks", {}, said) : null;
}

/** What some figures leave out. */
export const caveats = (notes) =>
  notes.map((note) => h("p.caveat", {}, badge("Note", "warn"), ` ${note}`));

/**
 * What a write did. `done` is a sentence, if there is only one thing that it can do; or a sentence
 * for each type of event, of which the first that is in the receipt is taken; or a function of the
 * receipt. A receipt that changed nothing, or waits for a second person, speaks for itself.
 */
export function outcomeOf(receipt, done) {
  if (receipt?.events?.length === 0 || receipt?.approval) return null;
  if (typeof done === "function") return done(receipt);
  if (done.constructor !== Object) return done;
  const recorded = new Set(receipt.events.map((event) => event.type));
  return done[Object.keys(done).find((type) => recorded.has(type))] ?? "It is recorded.";
}

/** A warning stays until it is closed. */
export function toast(done, receipt = takeReceipt(), isWarning = false) {
  const element = document.getElementById("toast");
  const stays = isWarning || receipt?.warnings?.length > 0 || Boolean(receipt?.approval);
  const close = stays && h("button", { type: "button", onclick: () => fill(element) }, "Close");
  fill(element, outcomeOf(receipt, done), remarks(receipt), close);
  clearTimeout(toastTimer);
  const time = receipt?.notes?.length > 1 ? 2 * TOAST_MS : TOAST_MS;
  if (!stays) toastTimer = setTimeout(() => fill(element), time);
}
