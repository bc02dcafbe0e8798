// The only way in which pages make elements. A string becomes a text node, never markup.

/** `h("a.button", { href, onclick }, "Text")`. Null, undefined and false are left out. */
export function h(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (!isPresent(value)) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else element.setAttribute(name, value === true ? "" : value);
  }
  element.classList.add(...classes);
  return fill(element, children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(isPresent));
  return element;
}

const isPresent = (value) => value !== null && value !== undefined && value !== false;

/** Redraw part of the page, and keep the viewer's place: the focus, and how far tables are scrolled. */
export function keepingPlace(container, redraw) {
  const controls = () => [...container.querySelectorAll("a, button, input, select, [tabindex]")];
  const focused = document.activeElement;
  const place = controls().indexOf(focused);
  const scrollers = () => [...container.querySelectorAll(".scroller")];
  const scrolled = scrollers().map((each) => [each.scrollLeft, each.scrollTop]);
  redraw();
  scrollers().forEach((each, index) => each.scrollTo(...(scrolled[index] ?? [0, 0])));
  const successor = controls()[place];
  if (successor && nameOf(successor) === nameOf(focused)) successor.focus({ preventScroll: true });
}

const nameOf = (control) =>
  control.ariaLabel ?? (control.matches("a, button") && control.textContent);
