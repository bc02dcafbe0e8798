// A filter that is kept in the page's address.

import { here, href } from "./address.js";
import { h } from "./dom.js";

/** `options` are pairs of a value and its text. A blank value is left out of the address. */
export function addressChoice(name, label, options, chosen) {
  const onchange = () => {
    const query = Object.entries({ ...here().query, [name]: select.value });
    location.hash = href(here().page, Object.fromEntries(query.filter(([, value]) => value)));
  };
  const choices = options.map(([value, text]) => h("option", { value }, text));
  const select = h("select", { "aria-label": label, onchange }, choices);
  select.value = chosen;
  return select;
}
