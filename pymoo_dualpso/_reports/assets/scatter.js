// The scatter plot of all evaluations.
"use strict";

// In the order of the legend.
const COLOURS = {
  "front": "#14213d",
  "best": "#14213d",
  "other feasible": "#4c9be8",
  "outside your ranges": "#c5ccd4",
  "too close to be sure": "#e0a526",
  "infeasible": "#e4796b",
  "lacks an output": "#b58bd1",
  "outside the bounds": "#8d97a3",
  "failed": "#8a1c1c",
};
const MOST_SVG_POINTS = 3000;
const LETTER_WIDTH = 8, HEIGHT = 440;  // Pixels.
const HIDDEN_WITHIN = 3;  // Pixels.
// "front" or "all" frames those designs. After a zoom, it holds the ranges of both axes.
let framing = "front";

const chosenColumn = id => [...columns, counter][byId(id).value] ?? null;

// The worst evaluations may be far away, so the view first frames the front. A front that is too small for that is
// framed together with the feasible designs, or with one objective the better four fifths of them.
function rangeOf(column) {
  if (column.options) return [-0.5, column.options.length - 0.5];
  const spanOf = rows => extent(rows.map(row => scaled(column, column.values[row])));
  const ranked = objectives.length > 1 ? selection.kept : [...selection.kept].sort((a, b) => costs(a)[0] - costs(b)[0]);
  const choices = [selection.front, objectives.length > 1 ? ranked : ranked.slice(0, Math.ceil(0.8 * ranked.length))];
  const isEnough = rows => rows.length >= 3 && spanOf(rows)[0] < spanOf(rows)[1];
  const [low, high] = spanOf((framing === "front" && column !== counter && choices.find(isEnough)) || allRows);
  const margin = (framing === "front" && column !== counter ? 0.2 : 0.04) * (high - low) || Math.abs(low) / 10 || 1;
  return [low - margin, high + margin];
}

// `room` is the number of pixels that the title has.
function axisOf(column, range, room) {
  const aim = { minimize: " (lower is better)", maximize: " (higher is better)" }[column.role] ?? "";
  const ticks = column.options ? optionTicks(column) : numberTicks(...range.map(end => unscaled(column, end)), column);
  const axis = { title: { text: wrapped(cut(column.name, 60) + aim, Math.max(Math.floor(room / LETTER_WIDTH), 10)), standoff: 10 }, type: column.isLog ? "log" : "linear", range };
  return { ...axis, tickvals: ticks.tickvals, ticktext: ticks.ticktext.map(escaped), zeroline: false, automargin: true };
}

function limitLines(column, own, other) {
  const ends = column.options || !(column.limit || typed.has(column)) ? [] : typed.get(column) ?? column.limit.ends;
  return [...new Set(ends)].filter(end => Number.isFinite(scaled(column, end))).map(end => ({
    type: "line",
    ...{ [`${own}0`]: end, [`${own}1`]: end, [`${other}ref`]: "paper", [`${other}0`]: 0, [`${other}1`]: 1 },
    line: { color: "#b3261e", width: 1.5, dash: "dash" },
    label: { text: `limit ${written(end)}`, textposition: "end", font: { color: "#b3261e", size: 11 } },
  }));
}

function colouredBy(column, rows) {
  const values = rows.map(row => positionOf(column, row)), range = extent(values);
  const ticks = column.options ? optionTicks(column) : numberTicks(...range.map(end => unscaled(column, end)), column);
  const colorbar = { title: { text: escaped(cut(column.name, 40)), side: "right" }, thickness: 12, ticktext: ticks.ticktext.map(escaped) };
  colorbar.tickvals = ticks.tickvals.map(value => scaled(column, value));
  return { color: values, colorscale: "Viridis", showscale: true, colorbar, size: 10, line: { width: 1, color: COLOURS.front } };
}

// With one objective: the best value so far, against the evaluations.
function progress(objective) {
  const steps = [];
  for (const row of selection.kept) if (!steps.length || costs(row)[0] < costs(steps.at(-1))[0]) steps.push(row);
  const x = [...steps.map(row => numbers[row]), numbers.at(-1)], y = [...steps, steps.at(-1)].map(row => objective.values[row]);
  return { type: "scatter", mode: "lines", name: "best so far", x, y, line: { shape: "hv", color: COLOURS.front }, hoverinfo: "skip" };
}

// The label is part of the plot, so that a saved picture has it too. It takes the corner in which it
// hides the fewest designs of the front, among those that have room for it.
function labelOf(row, axes, width) {
  const [x, y] = axes.map(([column]) => positionOf(column, row));
  const partsOf = each => axes.map(([column, [low, high]]) => (positionOf(column, each) - low) / (high - low));
  const [across, up] = partsOf(row);
  if (x === null || y === null || Math.min(across, up) < 0 || Math.max(across, up) > 1) return [];
  const text = wrapped(cut(titleOf(row), 60), width < 600 ? 16 : 36), lines = text.split("<br>");
  // The label's size and its distance from the design, as parts of the axes.
  const wide = (7 * Math.max(...lines.map(line => line.length)) + 20) / (width - 160), tall = (15 * lines.length + 36) / (HEIGHT - 180);
  const hides = ([right, above]) => selection.front.map(partsOf).filter(([a, u]) => {
    const [dx, dy] = [right * (a - across), above * (u - up)];
    return dx > 0 && dx < wide && dy > 0 && dy < tall;
  }).length;
  const hasRoom = ([right, above]) => Math.abs(across + right * wide - 0.5) < 0.5 && Math.abs(up + above * tall - 0.5) < 0.5;
  const corners = [[1, 1], [-1, 1], [1, -1], [-1, -1]].filter(hasRoom).sort((a, b) => hides(a) - hides(b));
  const [isLeft, isLow] = corners[0]?.map(sign => sign > 0) ?? [across < 0.5, up < 0.7];
  const look = { font: { size: 11 }, bgcolor: "rgba(255, 255, 255, 0.85)", bordercolor: "#f08c00", arrowcolor: "#f08c00", arrowhead: 0, arrowwidth: 1, standoff: 9 };
  return [{ x, y, text, ax: isLeft ? 14 : -14, ay: isLow ? -24 : 24, xanchor: isLeft ? "left" : "right", yanchor: isLow ? "bottom" : "top", ...look }];
}

function drawScatter() {
  const width = byId("scatter").clientWidth;
  for (const id of ["x", "y", "colour"]) {
    Object.assign(byId(`log-${id}`), { checked: Boolean(chosenColumn(id)?.isLog), disabled: !canBeLog(chosenColumn(id)) });
  }
  const [x, y, colour] = ["x", "y", "colour"].map(chosenColumn), nameOf = stateNamer();
  const [xRange, yRange] = Array.isArray(framing) ? framing : [rangeOf(x), rangeOf(y)];
  const trace = (rows, name, marker) => ({
    type: hasWebGL && rows.length > MOST_SVG_POINTS ? "scattergl" : "scatter",
    ...{ mode: "markers", name, marker, customdata: rows, hoverinfo: "none" },
    ...{ x: rows.map(row => place(x, row)), y: rows.map(row => place(y, row)) },
  });
  const bars = (column, rows) => column.errors && { array: rows.map(row => column.errors[row]), thickness: 1, width: 0, color: COLOURS.front };
  const traces = [];
  let nSkipped = 0;
  for (const [name, color] of Object.entries(COLOURS)) {
    const rows = allRows.filter(row => nameOf(row) === name), isFront = color === COLOURS.front;
    // Without WebGL, a browser cannot draw very many points.
    const drawn = hasWebGL || isFront ? rows : rows.filter((_, index) => index % Math.ceil(rows.length / MOST_SVG_POINTS) === 0);
    nSkipped += rows.length - drawn.length;
    const marker = isFront ? { color, size: 8, ...(colour ? colouredBy(colour, rows) : {}) } : { color, size: 6, opacity: 0.6 };
    const errors = isFront ? { error_x: bars(x, rows), error_y: bars(y, rows) } : {};
    if (rows.length) traces.unshift({ ...trace(drawn, `${name} (${rows.length})`, marker), ...errors });
  }
  if (x === counter && objectives.length === 1 && y === objectives[0] && selection.kept.length) traces.unshift(progress(y));
  if (selection.chosen !== null) {
    const ring = { symbol: "circle-open", size: 17, color: "#f08c00", line: { width: 3 } };
    traces.push({ ...trace([selection.chosen], "chosen", ring), showlegend: false, hoverinfo: "skip" });
  }
  const ranges = [[x, xRange], [y, yRange]];
  noteWhatIsHidden(ranges, nSkipped);
  const layout = {
    width,
    height: HEIGHT,
    xaxis: axisOf(x, xRange, width - 100),
    yaxis: axisOf(y, yRange, HEIGHT - 120),
    annotations: selection.chosen === null ? [] : labelOf(selection.chosen, ranges, width),
    shapes: [...limitLines(x, "x", "y"), ...limitLines(y, "y", "x")],
    hovermode: "closest",
    showlegend: true,
    legend: { orientation: "h", y: 1.01, yanchor: "bottom", traceorder: "reversed", itemclick: false, itemdoubleclick: false },
    margin: { t: 30, r: 10, b: 50, l: 50 },
  };
  const buttons = { displayModeBar: "hover", modeBarButtons: [["zoom2d", "pan2d", "toImage"]], doubleClick: false, showTips: false };
  return Plotly.react("scatter", traces, layout, { ...CONFIG, ...buttons, toImageButtonOptions: { filename: "designs", scale: 2 } });
}

function noteWhatIsHidden(axes, nSkipped) {
  const placed = allRows.filter(row => axes.every(([column]) => place(column, row) !== null));
  const drawable = placed.filter(row => axes.every(([column]) => positionOf(column, row) !== null));
  const isInside = (column, [low, high], row) => low <= positionOf(column, row) && positionOf(column, row) <= high;
  const nOutside = drawable.filter(row => !axes.every(axis => isInside(...axis, row))).length;
  const notes = [
    [nOutside, `${nOutside} of ${counted(allRows.length, "evaluation")} ${nOutside === 1 ? "lies" : "lie"} outside these axes.`],
    [allRows.length - placed.length, `${allRows.length - placed.length} cannot be drawn, for lack of a value.`],
    [placed.length - drawable.length, `${placed.length - drawable.length} cannot be drawn, because a logarithmic axis has only positive values.`],
    [nSkipped, `This browser has no WebGL, so it draws the front and a sample of the rest. It leaves out ${counted(nSkipped, "evaluation")}.`],
  ];
  byId("hidden").textContent = notes.filter(([count]) => count).map(([, text]) => text).join(" ");
  byId("frame").textContent = framing === "all" ? "Zoom to the best designs" : "Show all";
}

// Returns the design that the user sees under the pointer. A near miss is often hidden beneath a design of the front.
function pointedAt({ points: [{ customdata: found, xaxis, yaxis }] }) {
  const [x, y] = ["x", "y"].map(chosenColumn), pixels = row => [xaxis.d2p(place(x, row)), yaxis.d2p(place(y, row))];
  const distance = row => Math.hypot(...pixels(row).map((pixel, axis) => pixel - pixels(found)[axis]));
  return selection.front.filter(row => distance(row) <= HIDDEN_WITHIN).sort((a, b) => distance(a) - distance(b))[0] ?? found;
}

async function startScatter() {
  element("option", "nothing", byId("colour")).value = -1;
  const reframe = to => ((framing = to), drawScatter());
  for (const [id, column] of [["x", objectives[1] ? objectives[0] : counter], ["y", objectives[1] ?? objectives[0]], ["colour", objectives[2]]]) {
    [...columns, counter].forEach((each, index) => element("option", each.name, byId(id), { value: index, selected: each === column }));
    byId(id).onchange = () => reframe("front");
    byId(`log-${id}`).onchange = event => switchScale(chosenColumn(id), event.target.checked);
  }
  byId("frame").onclick = () => reframe(framing === "all" ? "front" : "all");
  const plot = await drawScatter();
  plot.on("plotly_hover", event => showCard(pointedAt(event)));
  plot.on("plotly_unhover", () => showCard(selection.chosen));
  plot.on("plotly_click", event => choose(pointedAt(event)));
  plot.on("plotly_relayout", change => {
    if (Object.keys(change).some(key => key.includes("axis.range"))) reframe([plot.layout.xaxis.range, plot.layout.yaxis.range]);
  });
}
