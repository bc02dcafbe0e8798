// The faults of a file that was sent earlier.

import { h } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { showDialog } from "../lib/forms.js";
import { button, faultTable } from "../lib/widgets.js";

/** A link that counts them, and opens them in full. */
export function faultsLink(title, { faults, warnings = [] }) {
  const kinds = Object.entries({ fault: faults, warning: warnings }).filter(
    ([, all]) => all.length,
  );
  const label = kinds.map(([noun, all]) => count(all.length, noun)).join(", ");
  const listed = ([noun, all]) => [h("h3", {}, count(all.length, noun)), faultTable(all)];
  const open = () => showDialog(title, kinds.map(listed)).classList.add("broad");
  return kinds.length > 0 && button(label, open, { class: "link" });
}
