// The shapes of chart that several pages share.

import { COLOURS, chart, plain } from "./plot.js";
import { INTERVALS, endTime } from "./time.js";

const FEW_POINTS = 7;
const ENDS = INTERVALS.map(endTime);
const INTERVAL_AXIS = {
  title: "Interval ending, Darwin time",
  type: "category",
  range: [-0.5, 47.5],
  tickvals: ENDS.filter((_, index) => index % 8 === 3),
  tickangle: 0,
};

const numbers = (values) => values.map((value) => (value == null ? null : Number(value)));

function trace(x, shape, { name, values, colour, dash, bar, area }) {
  const shared = { name: plain(name), x, y: numbers(values), yhoverformat: ",.2f" };
  if (bar) return { ...shared, type: "bar", marker: { color: colour } };
  return {
    ...shared,
    mode: values.length <= FEW_POINTS ? "lines+markers" : "lines",
    line: { color: colour, width: dash ? 1.6 : 2.2, dash: dash ?? "solid", shape },
    ...(area && { fill: "tozeroy", fillcolor: `${colour}18` }),
  };
}

/** A labelled upright line, to add to a layout. */
export function marker(x, text) {
  if (x == null) return {};
  const line = { color: COLOURS.ink, width: 1, dash: "dot" };
  const label = { text, showarrow: false, yanchor: "bottom" };
  return {
    shapes: [{ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line }],
    annotations: [{ x, yref: "paper", y: 1, font: { color: COLOURS.ink }, ...label }],
  };
}

/** Series in one unit, along `x`. One that has no values is left out. */
export function seriesChart({ title, x, xaxis, unit, series, shape = null, layout = {}, ...rest }) {
  const shown = series.filter((each) => each?.values);
  return chart({
    title,
    header: [xaxis.title, ...shown.map((each) => `${each.name}, ${unit}`)],
    rows: x.map((label, index) => [label, ...shown.map((each) => each.values[index])]),
    traces: shown.map((each) => trace(x, shape, each)),
    layout: {
      xaxis,
      yaxis: { title: unit, rangemode: "tozero" },
      showlegend: shown.length > 1,
      barmode: "relative",
      bargap: 0.12,
      ...layout,
    },
    ...rest,
  });
}

/** The same, through a trading day. `now` is the interval to mark. */
export function intervalChart({ title, unit, series, now = null, ...rest }) {
  const along = { x: ENDS, xaxis: INTERVAL_AXIS, layout: marker(now ? now - 1 : null, "Now") };
  return seriesChart({ title, unit, series, shape: "hvh", ...along, ...rest });
}

/** A row for each unit, shaded by its MW in each interval. */
export function unitMap({ title, units, ...rest }) {
  const names = Object.keys(units);
  const z = names.map((name) => numbers(units[name]));
  const highest = Math.max(1, ...z.flat());
  return chart({
    title,
    header: [INTERVAL_AXIS.title, ...names.map((name) => `${name}, MW`)],
    rows: ENDS.map((end, index) => [end, ...names.map((name) => units[name][index])]),
    height: 90 + 17 * Math.max(names.length, 5),
    traces: [
      {
        type: "heatmap",
        x: ENDS,
        y: names.map(plain),
        z,
        zmin: 0,
        zmax: highest,
        xgap: 1,
        ygap: 2,
        colorscale: [
          [0, "#f4f5f7"],
          [0.02, "#d5e9f7"],
          [0.5, COLOURS.sky],
          [1, "#003f66"],
        ],
        colorbar: { title: { text: "MW" }, thickness: 10, outlinewidth: 0, xpad: 4 },
        hovertemplate: "%{y}, to %{x}: %{z:.1f} MW<extra></extra>",
      },
    ],
    layout: { xaxis: INTERVAL_AXIS, yaxis: unitAxis(), hovermode: "closest" },
    ...rest,
  });
}

export const unitAxis = () => ({
  title: "Unit",
  type: "category",
  autorange: "reversed",
  dtick: 1,
  showgrid: false,
});
