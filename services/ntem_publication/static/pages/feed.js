// What concerns the viewer: its open alarms, its latest news, and who is told of that by email.

import { get, post } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { ask } from "../lib/forms.js";
import { EVERY, live, liveness } from "../lib/live.js";
import { whenInYear } from "../lib/time.js";
import { badge, button, card, empty, heading, table, tools } from "../lib/widgets.js";
import { alarmRow, loadAlarms } from "../panels/alarms.js";

const LATEST = 100;
const MAIL = "/v1/notifications/mail";

export default async function () {
  const { kinds } = await get(MAIL);
  // Instructions come every half hour, and have a page of their own.
  const shown = kinds.filter((kind) => kind !== "instructions").map((kind) => `&kind=${kind}`);
  return [
    heading("Alarms and news", ["What concerns you, ", liveness()]),
    live(EVERY.live, loadAlarms, alarms),
    live(EVERY.live, () => get(`/v1/feed?latest=true&limit=${LATEST}${shown.join("")}`), news),
    live(EVERY.minute, () => get(MAIL), mail),
  ];
}

const alarms = (open) =>
  card(
    { title: "Open alarms", note: "Each clears by itself when its cause ends", wide: true },
    open.length ? h("div", {}, open.map(alarmRow)) : empty("No alarm is open."),
  );

function news(items) {
  const columns = [
    ["Darwin time", (item) => whenInYear(item.recorded_at)],
    ["What", (item) => h("a", { href: item.link }, item.title), "prose"],
    ["About", (item) => item.subject, "prose"],
  ];
  return card(
    { title: "News", note: `The latest ${LATEST}, newest first`, wide: true },
    table(columns, items.toReversed(), "There is none yet."),
  );
}

function mail({ kinds, addresses }) {
  const last = ({ last_sent_at: at, refusal }) =>
    refusal ? [badge("Refused", "bad"), ` ${refusal}`] : at ? whenInYear(at) : "None yet";
  const columns = [
    ["Address", (each) => each.address],
    ["Is told of", (each) => each.kinds.map(words).join(", "), "prose"],
    ["Last message", last, "prose"],
    ["", (each) => tools(button("Change", () => choose(kinds, each)))],
  ];
  const controls = button("Add an address", () => choose(kinds));
  return card(
    { title: "Email", note: "A message has a link, and never a figure", wide: true, controls },
    table(columns, addresses, "No address gets mail."),
  );
}

function choose(kinds, earlier = null) {
  const box = (name) => {
    const checked = earlier?.kinds.includes(name);
    return { name, label: words(name), type: "checkbox", half: true, checked };
  };
  const address = { name: "address", label: "Address", type: "email", value: earlier?.address };
  ask({
    title: "Choose what is sent",
    note: earlier && "With nothing ticked, the address gets no more mail.",
    fields: [{ ...address, readonly: Boolean(earlier) }, ...kinds.map(box)],
    verb: "Save",
    done: "The choice is saved.",
    submit: (values) =>
      post(MAIL, { address: values.address, kinds: kinds.filter((kind) => kind in values) }),
  });
}
