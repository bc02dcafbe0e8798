// Parts of a page that load their own data, and keep it fresh while they are on show.

import { fill, h, keepingPlace } from "./dom.js";
import { problem } from "./widgets.js";

export const EVERY = { live: 5, minute: 60, once: null };

class LivePart extends HTMLElement {
  seconds;
  load;
  draw;
  #drawn;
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

  /** Only the latest request counts. A failure leaves the last good figures below its warning. */
  async refresh() {
    clearTimeout(this.#timer);
    const turn = ++this.#turn;
    const [answer] = await Promise.allSettled([this.load()]);
    if (turn !== this.#turn || !this.isConnected) return;
    this.ariaBusy = null;
    this.#wait();
    this.#trouble?.remove();
    if (answer.status === "rejected") this.prepend((this.#trouble = problem(answer.reason)));
    else this.show(answer.value);
  }

  #wait() {
    const next = () => (document.hidden ? this.#wait() : this.refresh());
    if (this.seconds) this.#timer = setTimeout(next, this.seconds * 1000);
  }

  show(data) {
    const text = JSON.stringify(data);
    if (text !== this.#drawn) keepingPlace(this, () => fill(this, this.draw(data)));
    this.#drawn = text;
  }
}

customElements.define("live-part", LivePart);

/** `draw` is called with what `load` gives, and again whenever that changes. */
export const live = (seconds, load, draw) => Object.assign(h("live-part"), { seconds, load, draw });

/** The same, with its first data already drawn: for a part that holds the page's heading. */
export async function loaded(seconds, load, draw) {
  const part = live(seconds, load, draw);
  part.show(await load());
  return part;
}

/** After the viewer has changed something. */
export function refreshAll() {
  const parts = document.querySelectorAll("live-part");
  for (const part of parts) if (part instanceof LivePart && part.seconds) part.refresh();
}
