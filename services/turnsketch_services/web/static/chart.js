// A job's answers over time. Plotly reads its labels as markup, so it is given numbers and fixed words only.

import { axisFor } from "./axes.js";

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export function drawChart(target, history, exactHistory, choice) {
  const axis = axisFor(choice, history);
  function line(moments, field, style) {
    const placed = moments.filter((moment) => axis.place(moment) !== null);
    return { x: placed.map(axis.place), y: placed.map((moment) => moment[field]), mode: "lines", ...style, line: { ...style.line, shape: axis.shape } };
  }
  const hover = (label) => ({ hovertemplate: `${label} %{y:,.8~r}<extra></extra>` });
  const edge = { line: { width: 0 }, hoverinfo: "skip" };
  const traces = [
    line(history, "low", edge),
    line(history, "high", { ...edge, fill: "tonexty", fillcolor: `${colour("accent")}30` }),
    line(exactHistory, "value", { line: { color: colour("truth"), width: 1.5, dash: "dot" }, ...hover("exact") }),
    line(history, "value", { line: { color: colour("accent"), width: 2 }, ...hover("answer") }),
  ];
  const common = { fixedrange: true, zeroline: false, automargin: true, nticks: 5, gridcolor: colour("line") };
  Plotly.react(
    target,
    traces,
    {
      margin: { l: 8, r: 8, t: 4, b: 4 },
      showlegend: false,
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      font: { color: colour("muted"), size: 11, family: getComputedStyle(target).fontFamily },
      hovermode: "x unified",
      hoverlabel: { bgcolor: colour("panel"), bordercolor: colour("line"), font: { color: colour("text") } },
      xaxis: { ...common, showgrid: false, title: { text: axis.title, standoff: 6, font: { size: 11 } }, ...axis.layout },
      yaxis: { ...common, ticksuffix: " " },
    },
    { displayModeBar: false, responsive: true },
  );
}

export const clearChart = (target) => Plotly.purge(target);
