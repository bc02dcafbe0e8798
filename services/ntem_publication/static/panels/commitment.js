// When each unit runs, and why.

import { marker, unitAxis } from "../lib/charts.js";
import { words } from "../lib/format.js";
import { COLOURS, chart, plain } from "../lib/plot.js";
import { INTERVALS, endTime, period } from "../lib/time.js";

/** A pattern backs up each colour. */
const REASONS = {
  energy: [COLOURS.blue, ""],
  inertia: [COLOURS.orange, "/"],
  reserve: [COLOURS.green, "."],
  network_support: [COLOURS.purple, "\\"],
  security: [COLOURS.red, "x"],
  test: [COLOURS.grey, "|"],
  charging: [COLOURS.sky, "-"],
};

function runsOf(unit, intervals) {
  const runs = [];
  for (const interval of INTERVALS) {
    const { mw, reason } = intervals[interval - 1].units.get(unit) ?? {};
    if (!Number(mw)) continue;
    const why = mw < 0 ? "charging" : reason;
    const last = runs.at(-1);
    if (last?.last === interval - 1 && last.reason === why) last.last = interval;
    else runs.push({ unit, reason: why, first: interval, last: interval });
  }
  return runs;
}

/** `intervals` has, for each of the day's, a map of `units` to their MW and reason. */
export function commitment(intervals, now) {
  const names = [...new Set(intervals.flatMap((each) => [...each.units.keys()]))].sort();
  const runs = names.flatMap((unit) => runsOf(unit, intervals));
  const running = [...new Set(runs.map((run) => plain(run.unit)))];
  const traces = Object.entries(REASONS).flatMap(([reason, [color, shape]]) => {
    const own = runs.filter((run) => run.reason === reason);
    if (!own.length) return [];
    return {
      type: "bar",
      orientation: "h",
      name: words(reason),
      y: own.map((run) => plain(run.unit)),
      base: own.map((run) => run.first - 1),
      x: own.map((run) => run.last - run.first + 1),
      customdata: own.map((run) => period(run.first, run.last)),
      hovertemplate: "%{y}: %{customdata}",
      marker: {
        color,
        pattern: { shape, fillmode: "overlay", fgcolor: "#fff", size: 6, solidity: 0.2 },
      },
    };
  });
  const ticks = [0, 8, 16, 24, 32, 40, 48];
  return chart({
    title: "Commitment",
    note: "As instructed so far, then as planned",
    header: ["Unit", "From", "To", "Reason"],
    rows: runs.map((run) => [
      run.unit,
      endTime(run.first - 1),
      endTime(run.last),
      words(run.reason),
    ]),
    height: commitmentHeight(intervals),
    traces,
    layout: {
      xaxis: {
        title: "Darwin time",
        range: [0, 48],
        tickvals: ticks,
        ticktext: ticks.map(endTime),
        showgrid: true,
      },
      yaxis: { ...unitAxis(), categoryorder: "array", categoryarray: running },
      barmode: "overlay",
      bargap: 0.25,
      hovermode: "closest",
      showlegend: true,
      ...marker(now ? now - 0.5 : null, "Now"),
    },
  });
}

export function commitmentHeight(intervals) {
  const running = intervals.flatMap(({ units }) =>
    [...units].filter(([, each]) => Number(each.mw)),
  );
  return Math.max(260, 110 + 15 * new Set(running.map(([unit]) => unit)).size);
}
