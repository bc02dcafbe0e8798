// Draws the frame, and in it the page that the address names.

import { here, href } from "./lib/address.js";
import { Problem, get } from "./lib/api.js";
import { fill, h, keepingPlace } from "./lib/dom.js";
import { words } from "./lib/format.js";
import { EVERY, live } from "./lib/live.js";
import { forgetPositions } from "./lib/positions.js";
import { hasRole, session } from "./lib/session.js";
import { clock, dateOf, marketTime, since } from "./lib/time.js";
import { badge, blank, button, heading, problem } from "./lib/widgets.js";
import { MENU, entryFor } from "./menu.js";
import { banner, loadAlarms } from "./panels/alarms.js";
import { arrive, signInAgain, signOut } from "./tasks/signing-in.js";

const CLOCK_SECONDS = 10;

const main = document.querySelector("main");
const menuButton = document.getElementById("menu");
let turn = 0;
let shown;
let shownToday;
let mustTryAgain = false;
let isFilledIn = false;
let marketReadAt;

function drawMenu(current) {
  const link = ({ page, title }) =>
    h("a", { href: href(page), "aria-current": page === current && "page" }, title);
  const groups = Object.entries(MENU).map(([name, entries]) => {
    const listed = entries.filter(
      ({ roles, under, listedFor = roles }) => under == null && (!roles || hasRole(listedFor)),
    );
    return listed.length ? [h("h2", {}, name), listed.map(link)] : null;
  });
  fill(document.querySelector("nav"), groups);
  const { actor } = session;
  const account = actor
    ? [
        h("b", {}, [actor.display_name, actor.participant].filter(Boolean).join(", ") || actor.name),
        words(actor.role) + (actor.read_only ? ", read only" : ""),
        button("Sign out", () => signOut()),
      ]
    : h("a.button", { href: href("sign-in") }, "Sign in");
  fill(document.getElementById("account"), account);
}

/** They stay from page to page, but the page that lists them all needs no other. */
function drawAlarms(page) {
  const head = document.getElementById("alarms");
  if (!session.actor || page === "feed") fill(head);
  else if (!head.firstChild) fill(head, live(EVERY.live, loadAlarms, banner));
}

async function readMarket(seconds) {
  const overview = await get("/v1/public/market", {}, seconds);
  const { market, now } = overview;
  marketTime.set(now);
  marketReadAt = now;
  fill(
    document.getElementById("market"),
    h("b", {}, market?.name ?? "No market is open"),
    market?.simulated_from && badge("Simulated", "warn"),
    h("time", { datetime: now }, `${dateOf(now)}, ${clock(now)} Darwin time`),
  );
  return overview;
}

async function content(entry, overtaken) {
  const unknownToken = session.token && !session.actor;
  if (unknownToken) session.actor = await get("/v1/identity/me").catch(() => null);
  if (!entry) return blank("There is no such page", "Choose one from the menu.");
  if (entry.roles && session.actor && !hasRole(entry.roles)) {
    return blank(
      "This page is not for your role",
      `It is for: ${entry.roles.map(words).join(", ")}.`,
    );
  }
  const page = entry.roles && !session.actor ? "sign-in" : entry.page;
  const [overview, module] = await Promise.all([readMarket(), import(`./pages/${page}.js`)]);
  if (overtaken()) return null;
  shownToday = overview.today;
  if (overview.market || entryFor(page).withoutMarket) return module.default(overview);
  const advice =
    "Figures will appear here once the operator has opened one, on the Register page. To see a market at work now, run “ntem demo --serve”.";
  return [heading(entry.title), blank("No market is open yet", advice)];
}

async function show({ keepDialogs = false } = {}) {
  const entry = entryFor(here().page);
  const mine = ++turn;
  const overtaken = () => mine !== turn;
  main.ariaBusy = "true";
  shownToday = null;
  mustTryAgain = false;
  forgetPositions();
  const nodes = await content(entry, overtaken).catch((error) => {
    mustTryAgain = !overtaken() && error instanceof Problem && (error.status ?? 500) >= 500;
    return problem(error, mustTryAgain && h("p", {}, "This page will try again by itself."));
  });
  if (overtaken()) return;
  document.title = `${entry?.title ?? "Not found"} · NTEM`;
  if (!keepDialogs) closeDialogs();
  isFilledIn = false;
  menuButton.ariaExpanded = "false";
  drawMenu(entry?.under ?? entry?.page);
  drawAlarms(entry?.page);
  keepingPlace(main, () => fill(main, nodes));
  if (shown && shown !== entry) {
    main.focus({ preventScroll: true });
    scrollTo(0, 0);
  }
  shown = entry;
  main.ariaBusy = null;
}

/** One viewer's page goes at once, however long the next one's takes to come. */
function showAfresh() {
  closeDialogs();
  fill(document.getElementById("toast"));
  fill(document.getElementById("alarms"));
  fill(main);
  show();
}

function closeDialogs() {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}

/** At 04:00 the page is drawn for the new day, unless that would wipe something typed into it. */
async function keepTime() {
  try {
    const overview = document.hidden ? null : await readMarket(CLOCK_SECONDS);
    const isNewDay = overview && shownToday && overview.today !== shownToday;
    if (mustTryAgain || (isNewDay && !isFilledIn)) await show({ keepDialogs: true });
  } catch {
    const bar = document.getElementById("market");
    const text = `Not updating${marketReadAt ? ` since ${since(marketReadAt)}` : ""}`;
    if (!bar.querySelector(".bad")) bar.append(badge(text, "bad"));
  }
  setTimeout(keepTime, EVERY.live * 1000);
}

document.getElementById("skip").addEventListener("click", () => main.focus());
main.addEventListener("input", ({ target }) => {
  isFilledIn ||= target instanceof Element && Boolean(target.closest("form"));
});
menuButton.addEventListener("click", () => {
  menuButton.ariaExpanded = String(menuButton.ariaExpanded !== "true");
});
session.lapse = signInAgain;
if (await arrive()) {
  addEventListener("hashchange", () => show());
  addEventListener("viewerchanged", showAfresh);
  setTimeout(keepTime, EVERY.live * 1000);
  show();
} else {
  const advice = "The sign-in was begun in another tab. Go back to that, or open the dashboard anew.";
  fill(main, blank("You can close this window", advice));
}
