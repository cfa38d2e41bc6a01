// The parallel axes, on which the user drags ranges. They need WebGL.
"use strict";

// A design that is not on the front is pale. The front's colours follow its first objective.
const LINE_COLOURS = [[0, "#cfe0f2"], [0.1, "#cfe0f2"], [0.2, "#440154"], [0.5, "#31688e"], [0.8, "#21a585"], [1, "#b5c400"]];
const PADDING = 2;  // The pixels that Plotly leaves at each end of an axis.
const LEAST_SPACING = 88, MARGIN = 80;  // Pixels between the axes, and beside them. A narrow window scrolls.
let lines = [], axes = [];

// Returns Plotly's dimension for a column, with the functions that convert to and from positions on its axis.
function axisFor(column, spacing) {
  const { isLog } = column, to = value => scaled(column, value) ?? -Infinity, from = position => unscaled(column, position);
  const positions = lines.map(row => positionOf(column, row));
  let [low, high] = column.options ? [0, column.options.length - 1] : extent(positions);
  // A limit gets a mark, unless it is so far away that it would squeeze the designs together.
  const ends = column.options || !(column.limit || typed.has(column)) ? [] : typed.get(column) ?? column.limit.ends;
  const limits = ends.filter(end => end !== null && Math.abs(to(end) - (low + high) / 2) <= 2 * (high - low));
  [low, high] = extent([low, high, ...limits.map(to)]);
  const margin = low < high ? 0 : Math.abs(low) / 10 || 1;
  const missing = low - (high - low || margin) / 10;  // Just below the axis's values.
  const range = [positions.includes(null) ? missing : low - margin, high + margin];

  const ticks = column.options ? optionTicks(column, 12) : numberTicks(from(low - margin), from(high + margin), { isLog, isWhole: column.isWhole });
  // Where marks would overlap, the end of a dragged range wins over a limit, and a limit wins over a tick.
  const drags = column.options ? [] : (dragged.get(column) ?? []).flat().filter(end => range[0] <= to(end) && to(end) <= range[1]);
  const marks = [];
  for (const [value, text, kind] of [
    ...drags.map(end => [end, written(end, 12), "dragged"]),
    ...limits.map(end => [end, `limit ${written(end)}`, "limit"]),
    ...ticks.tickvals.map((value, index) => [value, ticks.ticktext[index], ""]),
  ]) {
    if (marks.every(([position]) => Math.abs(to(value) - position) > 0.05 * (range[1] - range[0]))) marks.push([to(value), text, kind]);
  }
  const onAxis = value => Math.min(Math.max(to(value), range[0]), range[1]);
  const dimension = {
    label: escaped(cut(column.name, Math.floor(Math.min(spacing, 2 * MARGIN) / 8))),
    values: positions.map(position => position ?? missing),
    range,
    tickvals: column.options?.map((_, index) => index),  // With these, a dragged range snaps to the options.
    constraintrange: dragged.get(column)?.map(interval => interval.map(onAxis)),
  };
  return { column, dimension, from, marks };
}

// Plotly would snap every drag to ticks that we chose. So its own ticks are hidden, and we write ours beside each axis.
function drawMarks() {
  const nodes = [...byId("parallel").querySelectorAll(".y-axis")].sort((a, b) => a.__data__.x - b.__data__.x);
  nodes.forEach((node, index) => {
    const axis = axes.find(({ dimension }) => dimension === byId("parallel").data[0].dimensions[index]);
    const [low, high] = axis.dimension.range, height = node.querySelector(".axis-brush .background").getAttribute("height");
    node.querySelectorAll(".mark").forEach(mark => mark.remove());
    for (const [position, text, kind] of axis.marks) {
      const mark = node.appendChild(document.createElementNS(node.namespaceURI, "text"));
      mark.textContent = `${text} \u2013`;
      mark.setAttribute("class", `mark ${kind}`);
      mark.setAttribute("y", PADDING + ((high - position) / (high - low)) * (height - 2 * PADDING));
    }
  });
}

function lineColours() {
  const front = new Set(objectives.length > 1 ? selection.front : selection.kept);
  const [low, high] = extent([...front].map(row => positionOf(objectives[0], row)));
  return lines.map(row => (front.has(row) ? 0.2 + (0.8 * ((positionOf(objectives[0], row) ?? low) - low)) / (high - low || 1) : 0));
}

async function drawParallel() {
  if (!hasWebGL) return;
  const front = new Set(selection.front), rows = byId("among").value === "all" || !selection.accepted.length ? allRows : selection.accepted;
  lines = [...rows].sort((a, b) => front.has(a) - front.has(b));
  const gaps = Math.max(shownColumns().length - 1, 1), width = Math.max(byId("dragging").clientWidth, gaps * LEAST_SPACING + 2 * MARGIN);
  axes = shownColumns().map(column => axisFor(column, (width - 2 * MARGIN) / gaps));
  byId("parallel").style.width = `${width}px`;
  const line = { color: lineColours(), colorscale: LINE_COLOURS, cmin: 0, cmax: 1 };
  const trace = { type: "parcoords", dimensions: axes.map(axis => axis.dimension), line };
  const look = { labelfont: { size: 12 }, unselected: { line: { color: "#eef1f4", opacity: 0.5 } } };
  const config = { ...CONFIG, plotGlPixelRatio: width > 2000 ? 1 : 2 };  // WebGL limits the size of a canvas.
  await Plotly.react("parallel", [{ ...trace, ...look }], { width, height: 360, margin: { t: 50, b: 24, l: MARGIN, r: MARGIN } }, config);
  drawMarks();
}

// An interval that reaches the end of its axis is open on that side, so that it also holds for designs that a looser
// limit brings in later. The other ends are rounded to about a pixel, so that the numbers shown are the ones applied.
function readDrags() {
  dragged.clear();
  for (const { column, dimension, from } of axes) {
    const { constraintrange: marked, range } = dimension, near = 0.005 * (range[1] - range[0]);
    const rounded = position => +from(position).toPrecision(digitsFor(from(position), from(position + 2 * near) - from(position)));
    const at = column.options ? from : rounded;
    const asValues = ([low, high]) => [low <= range[0] + near ? -Infinity : at(low), high >= range[1] - near ? Infinity : at(high)];
    if (marked?.length) dragged.set(column, (Array.isArray(marked[0]) ? marked : [marked]).map(asValues));
  }
}

async function startParallel() {
  byId(hasWebGL ? "no-webgl" : "dragging").hidden = true;
  if (!hasWebGL) return;
  await drawParallel();
  byId("parallel").on("plotly_restyle", ([change]) => {
    if (!Object.keys(change).some(key => key.includes("constraintrange"))) return;
    readDrags();
    refresh();
  });
}
