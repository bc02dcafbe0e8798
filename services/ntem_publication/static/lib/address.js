// A page's address is in the fragment, such as #/statement?month=2025-03, and is never sent.

import { h } from "./dom.js";
import { liveness } from "./live.js";
import { addDays, isDay, longDay } from "./time.js";
import { button, tools } from "./widgets.js";

export function here() {
  const [page, search] = location.hash.replace(/^#\/?/, "").split("?");
  return { page, query: Object.fromEntries(new URLSearchParams(search)) };
}

export function href(page, query = {}) {
  const search = new URLSearchParams(query);
  return search.size ? `#/${page}?${search}` : `#/${page}`;
}

/** Write out what the page has chosen by itself, so that a shared link shows the same. */
export const keepInAddress = (query) => history.replaceState(null, "", href(here().page, query));

export const pageLink = (text, page, query) => h("a", { href: href(page, query) }, text);

export const chosenDay = (otherwise) => (isDay(here().query.day) ? here().query.day : otherwise);

/** Today, or the nearest day on which the market trades. */
export function currentDay({ today, market }) {
  if (today < market.first_day) return market.first_day;
  return market.last_day && today > market.last_day ? market.last_day : today;
}

/** For the heading of a page that is left open. A chosen day stays, but not as if it were today. */
export function liveDay(day, overview) {
  const isElsewhere = day !== currentDay(overview);
  return [
    `For ${longDay(day)}, `,
    liveness(),
    isElsewhere && [". This is not today. ", pageLink("Go to today", here().page)],
  ];
}

/** A date that is being typed counts only once it is finished, with Enter. */
export function dayPicker(day) {
  const go = (to) => {
    if (isDay(to)) location.hash = href(here().page, { ...here().query, day: to });
  };
  let typing = false;
  const input = h("input", {
    type: "date",
    value: day,
    "aria-label": "Trading day",
    onpointerdown: () => (typing = false),
    onkeydown: ({ key }) => (key === "Enter" ? go(input.value) : (typing = true)),
    onchange: () => typing || go(input.value),
    onblur: () => input.value === day || go(input.value),
  });
  return tools(
    button("‹", () => go(addDays(day, -1)), { "aria-label": "Previous day" }),
    input,
    button("›", () => go(addDays(day, 1)), { "aria-label": "Next day" }),
  );
}
