// Each interval's worst contingency, the reserve that could answer it, and the margin.

import { intervalChart } from "../lib/charts.js";
import { h } from "../lib/dom.js";
import { count, price, tenths } from "../lib/format.js";
import { COLOURS } from "../lib/plot.js";
import { INTERVALS, endTime } from "../lib/time.js";
import { badge, card, stat, table } from "../lib/widgets.js";

const lost = ({ unit }) => unit ?? "132 kV line";
const isShort = ({ security }) => security.shortfall_mw > 0;
const isAtRisk = ({ security }) => security.katherine_at_risk_mw > 0;
const reported = (rows) => rows.filter((row) => row.security);

export function securityFigure(rows, interval) {
  const row = reported(rows).find((each) => each.interval === interval);
  const worst = row?.security.worst;
  if (!worst) return null;
  const loss = `Loss of ${lost(worst)} `;
  return stat("Worst margin", tenths(worst.margin_mw), "MW", [
    loss,
    isShort(row) && badge("Short", "bad"),
  ]);
}

/** Nothing is shown under rules that do not assess contingencies. */
export function contingencies(rows, now) {
  const known = reported(rows);
  const wide = known.some(isShort) && known.some(isAtRisk);
  return known.length > 0 && [marginChart(rows, now, wide), byInterval(known, now, wide)];
}

function marginChart(rows, now, wide) {
  const worst = INTERVALS.map((each) => rows.find((row) => row.interval === each)?.security?.worst);
  const series = (pick) => worst.map((each) => (each ? pick(each) : null));
  return intervalChart({
    title: "Worst contingency",
    unit: "MW",
    now,
    wide,
    height: wide ? 260 : 480,
    series: [
      {
        name: "Reserve and inertia relief",
        values: series((each) => (+each.reserve_mw + +each.relief_mw).toFixed(2)),
        colour: COLOURS.blue,
        area: true,
      },
      { name: "Loss", values: series((each) => each.loss_mw), colour: COLOURS.red, dash: "dot" },
    ],
  });
}

/** Short intervals come first, and then the rest from now on. */
function byInterval(rows, now, wide) {
  const place = (row) => (isShort(row) ? 0 : row.interval >= (now ?? 1) ? 1 : 2);
  const figure = (name) => (row) => row.security.worst && tenths(row.security.worst[name]);
  const shortfall = (row) => isShort(row) && badge(tenths(row.security.shortfall_mw), "bad");
  const short = rows.filter(isShort);
  const cost = short.reduce((sum, row) => sum + +row.security.shortfall_cost, 0);
  const atRisk = rows.some(isAtRisk);
  const columns = [
    ["Ending", (row) => endTime(row.interval)],
    ["Loss of", (row) => (row.security.worst ? lost(row.security.worst) : "Nothing runs"), "wrapped"],
    ["Loss", figure("loss_mw"), "number"],
    ["Reserve", figure("reserve_mw"), "number"],
    ["Relief", figure("relief_mw"), "number"],
    ["Margin", figure("margin_mw"), "number"],
    short.length > 0 && ["Short", shortfall, "number"],
    atRisk && ["Katherine at risk", (row) => tenths(row.security.katherine_at_risk_mw), "number wrapped"],
  ];
  return card(
    {
      title: "Security by interval",
      wide,
      note: short.length ? `In MW. The shortfall is priced at $${price(cost)}` : "In MW",
      controls: short.length
        ? badge(`${count(short.length, "interval")} short`, "bad")
        : badge("Secure", "good"),
    },
    table(
      columns,
      rows.toSorted((a, b) => place(a) - place(b)),
    ),
  );
}

export function steamWithoutTurbines(rows) {
  const names = [...new Set(rows.flatMap((row) => row.steam_without_turbines))];
  const advice =
    "The register has no gas turbine for these. One that names no combined-cycle block is" +
    " scheduled as if it needed none; one that names a block is not run.";
  return (
    names.length > 0 &&
    card(
      { title: "Steam without turbines", note: advice, wide: true },
      h("p", {}, names.join(", ")),
    )
  );
}
