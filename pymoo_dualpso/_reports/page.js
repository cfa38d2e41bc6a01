// The script of report.html. A design is known by its row. The user's text is only ever set as text.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const { columns, states, numbers } = data;
const FRONT = 0, FEASIBLE = 1;
const COLOURS = ["#14213d", "#4c9be8", "#e4796b", "#b58bd1", "#9aa5b1", "#8a1c1c"];
const FIRST_COLUMNS = 12, MOST_COLUMNS = 50, MOST_TABLE_ROWS = 300, MOST_SVG_POINTS = 3000, MOST_TICKS = 12;
const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]] };
const allRows = states.map((_, row) => row);
const objectives = columns.filter(column => column.role.endsWith("imize"));
const counter = { name: "evaluation", values: numbers, options: null };
const groups = {
  "the front": allRows.filter(row => states[row] === FRONT),
  "all feasible designs": allRows.filter(row => states[row] <= FEASIBLE),
  "all evaluations": allRows,
};
const view = { shown: [], kept: [], sortBy: objectives[0], descending: false, chosen: null };

const byId = id => document.getElementById(id);
const among = () => groups[byId("among").value];

function element(tag, text, parent) {
  const node = document.createElement(tag);
  node.textContent = text;
  return parent.appendChild(node);
}

function addRow(parent, cells, tag = "td") {
  const row = element("tr", "", parent);
  cells.forEach(cell => element(tag, cell, row));
  return row;
}

// Plotly reads its labels as a kind of HTML.
const asText = text => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const cut = (text, length) => (text.length > length ? text.slice(0, length - 1) + "…" : text);
const isNumber = value => typeof value === "number";
const written = (value, digits = 6) =>
  value === null ? "" : isNumber(value) && !Number.isInteger(value) ? String(+value.toPrecision(digits)) : String(value);

function cell(column, row) {
  const error = column.errors?.[row];
  return error ? `${written(column.values[row], 4)} ± ${written(error, 2)}` : written(column.values[row]);
}

// Where a design lies on a column's axis: an option's place, or the number.
function place(column, row) {
  if (!column.options) return column.values[row];
  column.places ??= new Map(column.options.map((option, index) => [option, index]));
  return column.places.get(column.values[row]) ?? null;
}

function extent(values) {
  const known = values.filter(Number.isFinite);
  return known.length ? [known.reduce((a, b) => Math.min(a, b)), known.reduce((a, b) => Math.max(a, b))] : [0, 1];
}

function optionTicks(column) {
  const stride = Math.ceil(column.options.length / MOST_TICKS);
  const tickvals = column.options.map((_, index) => index).filter(index => index % stride === 0);
  return { tickvals, ticktext: tickvals.map(index => asText(cut(String(column.options[index]), 16))) };
}

// ---- One design ----

function showDesign(row) {
  const panel = byId("design");
  panel.replaceChildren();
  const labels = data.picks.filter(([, picked]) => picked === row).map(([label]) => label);
  element("h3", `Evaluation ${numbers[row]}: ${labels.join(", ") || data.stateNames[states[row]]}`, panel);
  if (data.causes[row]) element("p", data.causes[row], panel);
  const table = element("table", "", panel);
  for (const column of [...objectives, ...columns.filter(column => !objectives.includes(column))]) {
    const measured = column.errors?.[row] ? ` (measured ${written(column.measured[row], 4)})` : "";
    addRow(table, [column.name, cell(column, row) + measured]).style.fontWeight = objectives.includes(column) ? 600 : 400;
  }
}

function choose(row) {
  view.chosen = row;
  showDesign(row);
  drawScatter();
}

// ---- The scatter plot ----

function axisOf(column) {
  const aim = { minimize: " (lower is better)", maximize: " (higher is better)" }[column.role] ?? "";
  const axis = { title: { text: asText(cut(column.name, 60)) + aim }, zeroline: false, automargin: true };
  if (column.options) return { ...axis, ...optionTicks(column) };
  // The view frames the front, as the worst evaluations may be far away. A double click shows them all.
  const scaled = rows => rows.map(row => (column.isLog ? Math.log10(column.values[row]) : column.values[row]));
  let [low, high] = extent(scaled(groups["the front"]));
  if (groups["the front"].length < 3 || low === high || column === counter) [low, high] = extent(scaled(allRows));
  const margin = 0.2 * (high - low) || 1;
  return { ...axis, type: column.isLog ? "log" : "linear", range: [low - margin, high + margin] };
}

function drawScatter() {
  const [x, y] = ["x", "y"].map(id => [...columns, counter][byId(id).value]);
  const kept = new Set(view.kept), candidates = new Set(among());
  const isFilteredOut = row => kept.size < candidates.size && !kept.has(row);
  const bars = (column, rows) => column.errors && { array: rows.map(row => column.errors[row]), thickness: 1, width: 0 };
  const trace = (rows, name, marker) => ({
    type: rows.length > MOST_SVG_POINTS ? "scattergl" : "scatter",
    mode: "markers",
    name,
    marker,
    customdata: rows,
    x: rows.map(row => place(x, row)),
    y: rows.map(row => place(y, row)),
    text: rows.map(row => `evaluation ${numbers[row]}`),
    hoverinfo: "text+x+y",
  });
  const traces = [];
  data.stateNames.forEach((name, state) => {
    const rows = allRows.filter(row => states[row] === state);
    if (!rows.length) return;
    const opacity = rows.map(row => (isFilteredOut(row) ? 0.12 : state === FRONT ? 1 : 0.6));
    const marker = { color: COLOURS[state], size: state === FRONT ? 8 : 6, opacity };
    const errors = state === FRONT ? { error_x: bars(x, rows), error_y: bars(y, rows) } : {};
    traces.unshift({ ...trace(rows, `${name} (${rows.length})`, marker), ...errors });
  });
  if (view.chosen !== null) {
    const ring = { symbol: "circle-open", size: 17, color: "#f08c00", line: { width: 3 } };
    traces.push({ ...trace([view.chosen], "chosen", ring), showlegend: false, hoverinfo: "skip" });
  }
  const layout = {
    xaxis: axisOf(x),
    yaxis: axisOf(y),
    uirevision: `${byId("x").value} ${byId("y").value}`,
    hovermode: "closest",
    showlegend: true,
    legend: { orientation: "h", y: 1.09, traceorder: "reversed" },
    margin: { t: 30, r: 10 },
  };
  return Plotly.react("scatter", traces, layout, { ...CONFIG, doubleClick: "reset+autosize" });
}

// ---- The parallel coordinates ----

function dimension(column, rows) {
  const isLog = column.isLog && rows.every(row => column.values[row] === null || column.values[row] > 0);
  const places = rows.map(row => place(column, row)).map(value => (isLog && value !== null ? Math.log10(value) : value));
  const [low, high] = column.options ? [0, column.options.length - 1] : extent(places);
  const margin = low < high ? 0 : Math.abs(low) / 10 || 1;
  const missing = low - (high - low || margin) / 10;  // Just below the axis's values.
  const range = [places.includes(null) ? missing : low - margin, high + margin];
  let ticks = column.options ? optionTicks(column) : { tickformat: ".4~g" };
  if (isLog) {
    const tickvals = [0, 1, 2, 3, 4].map(step => low + (step * (high - low)) / 4);
    ticks = { tickvals, ticktext: tickvals.map(value => written(10 ** value, 3)) };
  }
  const label = asText(cut(column.name, Math.max(Math.floor(170 / view.shown.length), 10)));
  return { label, values: places.map(value => value ?? missing), range, ...ticks };
}

function drawParallel() {
  const rows = among();
  const dimensions = view.shown.map(column => dimension(column, rows));
  const line = { color: dimension(objectives[0], rows).values, colorscale: "Viridis" };
  const trace = { type: "parcoords", dimensions, line, labelangle: dimensions.length > 16 ? -45 : 0, labelfont: { size: 13 } };
  const drawn = Plotly.react("parallel", [trace], { margin: { t: 60, b: 24, l: 70, r: 70 } }, { ...CONFIG, displayModeBar: false });
  filter();
  return drawn;
}

function filter() {
  const ranged = (byId("parallel").data?.[0]?.dimensions ?? []).filter(axis => axis.constraintrange?.length);
  const holds = (axis, index) =>
    (Array.isArray(axis.constraintrange[0]) ? axis.constraintrange : [axis.constraintrange]).some(
      ([low, high]) => low <= axis.values[index] && axis.values[index] <= high,
    );
  view.kept = among().filter((_, index) => ranged.every(axis => holds(axis, index)));
  drawTable();
  drawScatter();
}

// ---- The table ----

function drawTable() {
  const shown = [counter, ...view.shown], sign = view.descending ? -1 : 1;
  const key = row => place(view.sortBy, row);
  const rows = [...view.kept].sort((a, b) => (key(a) === null) - (key(b) === null) || sign * (key(a) - key(b)));
  const table = byId("table");
  table.replaceChildren();
  const arrow = column => (column === view.sortBy ? (view.descending ? " ▼" : " ▲") : "");
  const header = addRow(element("thead", "", table), shown.map(column => column.name + arrow(column)), "th");
  shown.forEach((column, index) => {
    header.children[index].onclick = () => {
      view.descending = column === view.sortBy && !view.descending;
      view.sortBy = column;
      drawTable();
    };
  });
  const body = element("tbody", "", table);
  for (const row of rows.slice(0, MOST_TABLE_ROWS)) {
    addRow(body, shown.map(column => cell(column, row))).onclick = () => choose(row);
  }
  const more = rows.length > MOST_TABLE_ROWS ? ` The table has the first ${MOST_TABLE_ROWS}.` : "";
  byId("count").textContent = `${rows.length} of ${among().length} designs.${more} Click a heading to sort, and a row to choose it.`;
}

// ---- The controls and the text ----

function addControls() {
  [...columns, counter].forEach((column, index) => {
    for (const id of ["x", "y"]) element("option", column.name, byId(id)).value = index;
  });
  byId("x").value = objectives.length > 1 ? columns.indexOf(objectives[0]) : columns.length;
  byId("y").value = columns.indexOf(objectives[objectives.length > 1 ? 1 : 0]);
  byId("x").onchange = byId("y").onchange = drawScatter;
  for (const [name, rows] of Object.entries(groups)) if (rows.length) element("option", name, byId("among"));
  byId("among").onchange = byId("reset").onclick = drawParallel;
  for (const [label, row] of data.picks) element("button", label, byId("picks")).onclick = () => choose(row);

  const withRole = role => columns.filter(column => column.role === role);
  const limits = withRole("limit").slice(0, 3), room = FIRST_COLUMNS - objectives.length - limits.length;
  const first = [...objectives, ...withRole("variable").slice(0, Math.max(room, 3)), ...withRole("limit"), ...withRole("output")];
  const ticked = new Set(first.slice(0, FIRST_COLUMNS));
  const update = () => (view.shown = columns.filter(column => ticked.has(column)).slice(0, MOST_COLUMNS));
  for (const column of columns) {
    const label = element("label", "", byId("chooser"));
    const box = Object.assign(element("input", "", label), { type: "checkbox", checked: ticked.has(column) });
    label.append(` ${column.name}`);
    box.onchange = () => {
      box.checked ? ticked.add(column) : ticked.delete(column);
      update();
      drawParallel();
    };
  }
  update();
}

function addText() {
  const sample = numbers.length < data.nEval ? [`The pictures show the front and an even sample: ${numbers.length} of ${data.nEval} evaluations.`] : [];
  element("p", [...data.title, ...sample].join(" · "), byId("title"));
  for (const [text, [header, ...rows]] of data.sections) {
    for (const line of text.split("\n")) element(header ? "h3" : "p", line, byId("findings"));
    if (!header) continue;
    const table = element("table", "", byId("findings"));
    addRow(table, header, "th");
    rows.forEach(row => addRow(table, row));
  }
}

async function start() {
  addText();
  addControls();
  view.chosen = data.picks.at(-1)?.[1] ?? null;
  showDesign(view.chosen ?? 0);
  await drawParallel();
  await drawScatter();
  const scatter = byId("scatter");
  scatter.on("plotly_hover", event => showDesign(event.points[0].customdata));
  scatter.on("plotly_click", event => choose(event.points[0].customdata));
  byId("parallel").on("plotly_restyle", filter);
  document.body.dataset.ready = "yes";
}

start();
