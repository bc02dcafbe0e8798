// Parts of a page that load their own data, keep it fresh while on show, and say when they cannot.

import { fill, h, keepingPlace } from "./dom.js";
import { actOn, withPositions } from "./positions.js";
import { marketTime, since } from "./time.js";
import { problem } from "./widgets.js";

export const EVERY = { live: 5, minute: 60, once: null };

const LATE_MS = 10_000;
const LATE = { message: "The market is slow to answer." };

class LivePart extends HTMLElement {
  seconds;
  load;
  draw;
  positions;
  #drawn;
  #drawnAt;
  #timer;
  #turn = 0;
  #trouble;

  connectedCallback() {
    if (!this.#drawn) this.ariaBusy = "true";
    this.refresh();
  }

  disconnectedCallback() {
    clearTimeout(this.#timer);
  }

  /** When its figures were last known to be right, if they no longer are. */
  get staleSince() {
    return this.#trouble ? (this.#drawnAt ?? marketTime.now()) : null;
  }

  /** Only the latest request counts. A failure leaves the last good figures below its warning. */
  async refresh() {
    clearTimeout(this.#timer);
    const turn = ++this.#turn;
    const isLatest = () => turn === this.#turn && this.isConnected;
    if (this.#drawn) this.#timer = setTimeout(() => this.#warn(LATE), LATE_MS);
    try {
      const answer = await withPositions(this.load);
      if (isLatest()) this.show(answer);
    } catch (error) {
      if (isLatest()) this.#warn(error);
    }
    if (!isLatest()) return;
    clearTimeout(this.#timer);
    this.ariaBusy = null;
    this.#wait();
  }

  #wait() {
    const next = () => (document.hidden ? this.#wait() : this.refresh());
    if (this.seconds) this.#timer = setTimeout(next, this.seconds * 1000);
  }

  /** The same warning is left as it is, so that a screen reader says it once. */
  #warn({ message, faults = [] }) {
    const lead = this.#drawn ? `Not updating since ${since(this.#drawnAt)}. ` : "";
    const warning = problem({ message: lead + message, faults });
    if (warning.textContent === this.#trouble?.textContent) return;
    this.#trouble?.remove();
    this.prepend((this.#trouble = warning));
    this.classList.add("stale");
    showLiveness();
  }

  show({ data, positions }) {
    const text = JSON.stringify(data ?? null);
    if (text !== this.#drawn) keepingPlace(this, () => fill(this, this.draw(data)));
    this.#drawn = text;
    this.#drawnAt = marketTime.now();
    this.positions = positions;
    this.#trouble?.remove();
    this.#trouble = null;
    this.classList.remove("stale");
    showLiveness();
  }
}

customElements.define("live-part", LivePart);

const parts = () =>
  [...document.querySelectorAll("live-part")].filter((part) => part instanceof LivePart);

/** `draw` is called with what `load` gives, and again whenever that changes. */
export const live = (seconds, load, draw) => Object.assign(h("live-part"), { seconds, load, draw });

/** The same, with its first data already drawn: for a part that holds the page's heading. */
export async function loaded(seconds, load, draw) {
  const part = live(seconds, load, draw);
  part.show(await withPositions(load));
  return part;
}

/** After the viewer has changed something, or has been away. */
export function refreshAll() {
  for (const part of parts()) if (part.seconds) part.refresh();
}

/** For a heading: "updating live", for only as long as every part of the page is. */
export const liveness = () => h("span.liveness", {}, "updating live");

function showLiveness() {
  const stale = parts().flatMap((part) => part.staleSince ?? []);
  const text = stale.length ? `not updating since ${since(Math.min(...stale))}` : "updating live";
  for (const each of document.querySelectorAll(".liveness")) {
    if (each.textContent !== text) each.textContent = text;
    each.classList.toggle("stale", stale.length > 0);
  }
}

/** A dialog rests on what was on show when it was opened, however the page changes behind it. */
function noteWhatIsActedOn({ target }) {
  if (!target.closest("dialog")) actOn(target.closest("live-part")?.positions);
}

addEventListener("click", noteWhatIsActedOn, { capture: true });
document.addEventListener("visibilitychange", () => document.hidden || refreshAll());
