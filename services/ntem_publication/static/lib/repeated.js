// A group of fields that a form may have several of, such as a claim's units.

import { h } from "./dom.js";
import { words } from "./format.js";
import { field } from "./forms.js";
import { button, tools } from "./widgets.js";

/** `element` goes among a form's fields. `values` gives each group's that are not blank. */
export function repeated({ noun, fields, start = [], least = 0, most, onAdd = null }) {
  const groups = h("div.repeated");
  const add = button(`Add a ${noun}`, () => {
    const group = append({});
    group.querySelector("input, select").focus();
    return onAdd?.(group);
  });
  const count = () => {
    [...groups.children].forEach((group, index) => {
      group.querySelector("legend").textContent = `${words(noun)} ${index + 1}`;
      group.querySelector("button").disabled = groups.children.length <= least;
    });
    add.disabled = groups.children.length >= most;
  };
  const append = (given) => {
    const filled = (each) => ({
      ...each,
      [each.type === "checkbox" ? "checked" : "value"]: given[each.name],
    });
    const remove = button(`Remove this ${noun}`, () => {
      group.remove();
      count();
    });
    const inputs = fields.map(filled).map(field);
    const group = h("fieldset", {}, h("legend"), inputs, h("div.wide", {}, remove));
    groups.append(group);
    count();
    return group;
  };
  start.forEach(append);
  return {
    element: h("div.repeated.wide", {}, groups, tools(add)),
    values: () => [...groups.children].map(valuesOf),
  };
}

function valuesOf(group) {
  const read = (input) => [input.name, input.type === "checkbox" ? input.checked : input.value];
  const pairs = [...group.querySelectorAll("input, select")].map(read);
  return Object.fromEntries(pairs.filter(([, value]) => value));
}
