// Files that the viewer saves.

import { request } from "./api.js";
import { h } from "./dom.js";

const FORMULA = /^ *[=+\-@\t\r]/;
const NUMBER = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i;

export function save(name, blob) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** A file that needs the viewer's token, which a plain link would not carry. */
export async function download(name, url, query) {
  save(name, await (await request(url, { query, accept: "*/*" })).blob());
}

/** Text that a spreadsheet would run as a formula gets a leading apostrophe. */
export function csv(rows) {
  const cell = (value) => {
    let text = String(value ?? "");
    if (FORMULA.test(text) && !NUMBER.test(text)) text = `'${text}`;
    return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return rows.map((row) => `${row.map(cell).join(",")}\n`).join("");
}
