// Draws moments with Plotly. It reads its labels as markup, so it is given numbers and fixed words only.

import { Refusal } from "./api.js";
import { element } from "./dom.js";

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

let loading;
let queue = Promise.resolve();

/** It is over 4 MB, so the page does not wait for it. */
function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    function fail({ target }) {
      loading = target.remove();
      reject(new Refusal(0, "The charts cannot be loaded."));
    }
    document.head.append(element("script", { src: "static/plotly.js", onload: resolve, onerror: fail }));
  });
  return loading;
}

/** Charts take turns, so that keys and clicks get in between them. */
export async function plot(target, history, exactHistory, axis) {
  await loadPlotly();
  await (queue = queue.then(() => new Promise((resolve) => setTimeout(resolve))));
  if (target.isConnected) await Plotly.react(target, traces(history, exactHistory, axis), layout(target, axis), { displayModeBar: false, responsive: true });
}

export const clearPlot = (target) => window.Plotly?.purge(target);

function traces(history, exactHistory, axis) {
  function line(moments, field, style) {
    const placed = moments.filter((moment) => axis.place(moment) !== null);
    return { x: placed.map(axis.place), y: placed.map((moment) => moment[field]), mode: "lines", ...style, line: { ...style.line, shape: axis.shape } };
  }
  const hover = (label) => ({ hovertemplate: `${label} %{y:,.8~r}<extra></extra>` });
  const edge = { line: { width: 0 }, hoverinfo: "skip" };
  return [
    line(history, "low", edge),
    line(history, "high", { ...edge, fill: "tonexty", fillcolor: `${colour("accent")}30` }),
    line(exactHistory, "value", { line: { color: colour("truth"), width: 1.5, dash: "dot" }, ...hover("exact") }),
    line(history, "value", { line: { color: colour("accent"), width: 2 }, ...hover("answer") }),
  ];
}

function layout(target, axis) {
  const common = { fixedrange: true, zeroline: false, automargin: true, nticks: 5, gridcolor: colour("line") };
  return {
    margin: { l: 8, r: 24, t: 4, b: 4 },
    showlegend: false,
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    font: { color: colour("muted"), size: 11, family: getComputedStyle(target).fontFamily },
    hovermode: "x unified",
    hoverlabel: { bgcolor: colour("panel"), bordercolor: colour("line"), font: { color: colour("text") } },
    xaxis: { ...common, nticks: target.clientWidth > 700 ? 10 : 5, showgrid: false, title: { text: axis.title, standoff: 6, font: { size: 11 } }, ...axis.layout },
    yaxis: { ...common, ticksuffix: " ", separatethousands: true },
  };
}
