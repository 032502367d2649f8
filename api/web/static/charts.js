// Draws each element's chart description with plotly.js.
const SYMBOLS = { ok: "circle", warning: "triangle-up", action: "square", unknown: "diamond-open", flag: "x" };
const DASHES = { dashed: "dash", dotted: "dot" };
const narrow = matchMedia("(max-width: 760px)").matches;

// Plotly reads a subset of HTML in its texts; users' names must stay text.
const plain = (text) => (typeof text === "string" ? text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;") : text);

function toPlotly(trace) {
  const { style, colour } = trace;
  const shared = {
    x: trace.x.map(plain), y: trace.y, name: plain(trace.name), showlegend: Boolean(trace.name), yaxis: trace.lane === null ? "y" : `y${trace.lane + 2}`,
    text: trace.labels.length ? trace.labels.map(plain) : undefined, customdata: trace.links, yhoverformat: ".4~r",
    mode: "lines", line: { color: colour, width: 1.8, dash: DASHES[style] },
  };
  const filled = { line: { width: 0 }, fill: "toself", fillcolor: `${colour}2e`, hoverinfo: "skip" };
  if (style === "band") return { ...shared, ...filled, x: [...trace.x, ...[...trace.x].reverse()], y: [...trace.y, ...[...trace.y_high].reverse()] };
  if (style === "shape") return { ...shared, ...filled, fillcolor: `${colour}45` };
  if (style === "zone") return { ...shared, ...filled, line: { width: 0, simplify: false }, fillcolor: colour };
  if (style === "spot") return { ...shared, mode: "markers+text", textposition: "top center", textfont: { color: colour, size: 10 }, marker: { color: colour, size: 6 } };
  if (style === "dot") return { ...shared, mode: "markers", marker: { color: colour, size: 3 } };
  if (style === "name") return { ...shared, mode: "text", textfont: { color: colour, size: 13, weight: 700, shadow: "0 0 4px #fff" }, hoverinfo: "skip" };
  if (style === "area") return { ...shared, fill: "tozeroy", fillcolor: `${colour}55`, line: { color: colour, width: 1.2 } };
  if (style === "pick") return { ...shared, mode: "markers+text", textposition: "top right", textfont: { color: colour }, marker: { color: colour, size: 11, symbol: "diamond" } };
  if (style === "joined") return { ...shared, mode: "lines+markers", line: { color: colour, width: 1 }, marker: { size: trace.x.length > 80 ? 3 : 5 } };
  if (style === "points" || style in SYMBOLS) return { ...shared, mode: "markers", marker: { color: colour, size: style === "points" ? 7 : 11, symbol: SYMBOLS[style] } };
  return trace.labels.length ? { ...shared, mode: "lines+text", textposition: "top right", textfont: { color: colour, size: 10 } } : shared;
}

function chainageTicks(chart) {
  const places = chart.traces.flatMap((trace) => trace.x);
  const [first, last] = [Math.min(...places), Math.max(...places)];
  const step = [10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 1e4, 5e4].find((size) => (last - first) / size <= (narrow ? 4 : 12)) ?? 1e9;
  const tickvals = Array.from({ length: (last - first) / step + 2 }, (_, at) => (Math.floor(first / step) + at) * step);
  return { tickvals, ticktext: tickvals.map((metres) => (metres < 0 ? metres : `K${Math.floor(metres / 1000)}+${String(metres % 1000).padStart(3, "0")}`)) };
}

// The diary's notes: a dotted line each, with its first words along it and the whole under the pointer.
function withNotes(chart, layout) {
  const times = chart.traces.flatMap((trace) => trace.x).sort();
  const soon = new Date(Date.now() + 2 * 864e5).toISOString();
  const marks = chart.marks.filter(([time]) => time >= times[0] && (time <= times.at(-1) || time <= soon));
  const top = chart.above.length > 1 ? 1 : layout.yaxis.domain[1];
  layout.shapes = marks.map(([x]) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: top, line: { color: "#7a52a8", width: 1, dash: "dot" } }));
  layout.annotations = marks.map(([x, text]) => ({
    x, y: top, yref: "paper", yanchor: "top", xanchor: "right", showarrow: false, textangle: -90, font: { color: "#6a4398", size: 11 },
    text: marks.length > 12 ? "✎" : plain(text.length > 24 ? `${text.slice(0, 23)}…` : text).replaceAll("\n", " "),
    hovertext: `${x.slice(0, 16)}<br>${text.match(/.{1,50}/gu)?.map(plain).join("<br>")}`,
  }));
}

function spanDays(chart) {
  const times = chart.traces.flatMap((trace) => trace.x).sort();
  return (new Date(times.at(-1)) - new Date(times[0])) / 864e5;
}

// Of each lane, from the top down, and last of the main one.
function domainsOf(chart) {
  const [heights, gap] = [[...chart.above.map((lane) => lane.height), 1], 0.035];
  const unit = (1 - gap * chart.above.length) / heights.reduce((sum, height) => sum + height);
  let top = 1 + gap;
  return heights.map((height) => [Math.max((top -= gap + height * unit), 0), Math.min(top + height * unit, 1)]);
}

function draw(element) {
  const chart = JSON.parse(element.dataset.chart);
  const inTwoLines = (text) => (chart.above.length > 1 ? text?.replace(" (", "<br>(") : text); // a lane is short
  const axis = (label) => ({ title: { text: inTwoLines(plain(label)), standoff: 8 }, gridcolor: "#e8ecef", zerolinecolor: "#c5cdd3", automargin: true, exponentformat: "none", fixedrange: narrow });
  const scales = {
    time: { type: "date", tickformat: "%Y-%m-%d", hoverformat: "%Y-%m-%d %H:%M", nticks: narrow ? 4 : chart.wide ? 9 : 5, tickangle: 0 },
    log: { type: "log", dtick: "D2" },
    names: { type: "category" },
    chainage: chart.x_scale === "chainage" && chainageTicks(chart),
  };
  const domains = domainsOf(chart);
  const layout = {
    margin: { l: 10, r: 14, t: 10, b: 10 },
    font: { family: getComputedStyle(element).fontFamily, size: narrow ? 11 : 12, color: "#46535e" },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
    showlegend: chart.traces.some((trace) => trace.name),
    dragmode: narrow ? false : "zoom", // a finger must scroll the page
    hovermode: "closest",
    xaxis: { ...axis(chart.x_label), ...scales[chart.x_scale] },
    yaxis: { ...axis(chart.y_label), autorange: chart.y_down ? "reversed" : true, domain: domains.at(-1), scaleanchor: chart.true_shape ? "x" : undefined },
  };
  chart.above.forEach((lane, at) => {
    const isArea = chart.traces.some((trace) => trace.lane === at && trace.style === "area");
    layout[`yaxis${at + 2}`] = { ...axis(lane.label), domain: domains[at], autorange: lane.y_down ? "reversed" : true, rangemode: isArea ? "tozero" : "normal" };
  });
  if (chart.above.length > 1) element.style.height = `${200 + 130 * domains.length}px`;
  if (chart.x_scale === "time" && spanDays(chart) >= 1 && spanDays(chart) < layout.xaxis.nticks) layout.xaxis.dtick = 864e5; // no date twice
  if (chart.x_range) layout.xaxis.range = chart.x_range;
  if (chart.y_range) Object.assign(layout.yaxis, { autorange: false, range: chart.y_range });
  if (chart.marks.length) withNotes(chart, layout);
  Plotly.newPlot(element, chart.traces.map(toPlotly), layout, { responsive: true, displayModeBar: false, showTips: false });
  element.on("plotly_click", ({ points }) => points[0].customdata && location.assign(points[0].customdata));
}

const library = Object.assign(document.createElement("script"), { src: new URL("plotly.min.js", import.meta.url) });
// A chart in a closed tab has no width yet.
const drawShown = () => [...document.querySelectorAll("[data-chart]:not(.js-plotly-plot)")].filter((element) => element.offsetWidth).forEach(draw);
library.addEventListener("load", () => {
  drawShown();
  document.addEventListener("shown", drawShown);
});
document.head.append(library);
