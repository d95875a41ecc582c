// A job's answers over time. Plotly reads its labels as markup, so it is given numbers and fixed words only.

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

// Plotly shows dates as they are given, so they are shifted to the reader's zone.
const localTime = (seconds) => new Date(1000 * seconds - 60_000 * new Date(1000 * seconds).getTimezoneOffset()).toISOString().slice(0, -1);

export function drawChart(target, history, exactHistory, axis) {
  const places = (moments) => moments.map((moment) => (axis === "time" ? localTime(moment.time) : moment.updates));
  const line = (moments, field, style) => ({ x: places(moments), y: moments.map((moment) => moment[field]), mode: "lines", ...style });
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
      xaxis: { ...common, showgrid: false, type: axis === "time" ? "date" : "linear", ...(axis === "time" && timeTicks) },
      yaxis: { ...common, ticksuffix: " " },
    },
    { displayModeBar: false, responsive: true },
  );
}

const timeTicks = {
  tickformatstops: [
    { dtickrange: [null, 999], value: "%M:%S.%L" },
    { dtickrange: [1000, 59_999], value: "%H:%M:%S" },
    { dtickrange: [60_000, 43_200_000], value: "%H:%M" },
    { dtickrange: [43_200_001, null], value: "%e %b" },
  ],
};

export const clearChart = (target) => Plotly.purge(target);
