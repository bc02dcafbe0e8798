// A chart in a card, drawn by plotly, with the same figures as a table and as CSV.

import { fill, h } from "./dom.js";
import { csv, save } from "./files.js";
import { button, card, empty, fileLink, table } from "./widgets.js";

/** Okabe and Ito's palette, which survives every common kind of colour blindness. */
export const COLOURS = {
  blue: "#0072b2",
  orange: "#e69f00",
  sky: "#56b4e9",
  green: "#009e73",
  red: "#d55e00",
  purple: "#cc79a7",
  grey: "#8a95a1",
  ink: "#17222e",
};

const asTables = new Set();
let plotly;

/** The script is large, so it is fetched only by a page that has a chart. */
export function loadPlotly() {
  plotly ??= new Promise((resolve, reject) => {
    const onerror = () => {
      plotly = null;
      reject(new Error("The chart could not be loaded. Its table and CSV still work."));
    };
    const onload = () => resolve(window["Plotly"]);
    document.head.append(h("script", { src: "/static/plotly.js", onload, onerror }));
  });
  return plotly;
}

/** Plotly reads a few tags in its labels. */
export const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

function styled({ xaxis, yaxis, ...layout }, height) {
  const axis = ({ title, ...more }) => ({
    title: { text: title, standoff: 8, font: { size: 12 } },
    automargin: true,
    fixedrange: true,
    gridcolor: "#edf0f3",
    zerolinecolor: "#bcc4ce",
    ...more,
  });
  return {
    height,
    margin: { t: 18, r: 22, b: 8, l: 8 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 11.5, color: "#566372" },
    legend: {
      orientation: "h",
      x: 0,
      y: 1,
      yref: "container",
      yanchor: "top",
      traceorder: "normal",
    },
    hovermode: "x unified",
    hoverlabel: { bgcolor: "#fff", bordercolor: "#bcc4ce", font: { color: COLOURS.ink } },
    xaxis: axis({ showgrid: false, ticks: "outside", tickcolor: "#bcc4ce", ...xaxis }),
    yaxis: axis({ ticklabelstandoff: 4, ...yaxis }),
    ...layout,
  };
}

class PlotArea extends HTMLElement {
  drawing;
  on; // Plotly adds it.

  async connectedCallback() {
    const { traces, layout, height, onPick } = this.drawing;
    this.style.height = `${height}px`;
    this.ariaBusy = "true";
    try {
      const Plotly = await loadPlotly();
      if (!this.isConnected) return;
      const config = { displayModeBar: false, responsive: true };
      await Plotly.newPlot(this, traces, styled(layout, height), config);
      if (onPick) this.on?.("plotly_click", ({ points }) => onPick(points[0].pointIndex));
    } catch (error) {
      fill(this, empty(error.message));
    }
    this.ariaBusy = null;
  }

  disconnectedCallback() {
    window["Plotly"]?.purge(this);
  }
}

customElements.define("plot-area", PlotArea);

/** `header` and `rows` are its figures. Its CSV is made from them, unless `csvUrl` has one. */
export function chart({ title, header, rows, ...options }) {
  const { note, wide, csvUrl, height = 260, ...drawing } = options;
  const columns = header.map((name, index) => [name, (row) => row[index], index ? "number" : null]);
  const body = h("div");
  const show = () => {
    toggle.ariaPressed = asTables.has(title);
    if (asTables.has(title)) return fill(body, table(columns, rows));
    const area = h("plot-area", { role: "img", "aria-label": `Chart: ${title}` });
    return fill(body, Object.assign(area, { drawing: { ...drawing, height } }));
  };
  const toggle = button("Table", () => {
    if (!asTables.delete(title)) asTables.add(title);
    show();
  });
  const name = `${title.toLowerCase().replace(/\W+/g, "-")}.csv`;
  const saveCsv = () => save(name, new Blob([csv([header, ...rows])], { type: "text/csv" }));
  const file = csvUrl ? fileLink("CSV", csvUrl) : button("CSV", saveCsv);
  return card({ title, note, wide, controls: [toggle, file] }, show());
}
