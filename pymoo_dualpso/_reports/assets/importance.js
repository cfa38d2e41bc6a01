// Which variables matter for each output, beside a test of the model that says so.
"use strict";

const MOST_BARS = 8;

function addBars(shares, parent) {
  const ranked = withRole("variable").map((column, index) => [column.name, shares[index] ?? 0]).sort((a, b) => b[1] - a[1]);
  const rest = ranked.splice(ranked.length > MOST_BARS ? MOST_BARS - 1 : MOST_BARS);
  if (rest.length) ranked.push([`${rest.length} others`, rest.reduce((sum, [, share]) => sum + share, 0)]);
  const table = element("table", "", parent, { className: "bars" });
  for (const [name, share] of ranked) {
    const line = addRow(table, [cut(name, 30), "", `${Math.round(100 * share)}%`]);
    element("div", "", line.children[1]).style.width = `${100 * share}%`;
  }
}

function drawTest([measured, predicted], parent) {
  const [low, high] = extent([...measured, ...predicted]), margin = 0.06 * (high - low);
  const axis = text => ({ title: { text, standoff: 4 }, range: [low - margin, high + margin], ...numberTicks(low, high), zeroline: false, automargin: true });
  const traces = [
    { x: [low, high], y: [low, high], mode: "lines", line: { color: "#9aa5b1", width: 1 } },
    { x: measured, y: predicted, mode: "markers", marker: { color: "#14213d", size: 5, opacity: 0.7 } },
  ];
  const layout = { xaxis: axis("measured"), yaxis: axis("predicted"), showlegend: false, font: { size: 10 }, margin: { t: 4, r: 8, b: 30, l: 30 } };
  return Plotly.newPlot(element("div", "", parent, { className: "test" }), traces, layout, { staticPlot: true });
}

async function drawImportance() {
  byId("importance-note").textContent = data.importance.note;
  for (const { name, verdict, shares, tests } of data.importance.outputs) {
    const box = element("section", "", byId("importance"));
    element("h3", name, box);
    element("p", verdict, box);
    const pair = element("div", "", box, { className: "pair" });
    if (shares) addBars(shares, pair);
    if (tests) await drawTest(tests, pair);
  }
}
