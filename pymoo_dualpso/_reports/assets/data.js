// The report's data, and helpers for the document. A design is known by its row. The user's text is only set as text.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const { columns, states, numbers } = data;
const FRONT = 0, FEASIBLE = 1, OUTSIDE = 4;  // Places in data.stateNames.
const allRows = states.map((_, row) => row);
const withRole = role => columns.filter(column => column.role === role);
const objectives = columns.filter(column => column.role === "minimize" || column.role === "maximize");

// The user's names win over the page's own, which get trailing underscores until they are free.
function freeName(name, taken = columns.map(column => column.name)) {
  return taken.includes(name) ? freeName(`${name}_`, taken) : name;
}

const counter = { name: data.numberTitle, values: numbers, options: null, isWhole: true };

const probe = document.createElement("canvas");
const hasWebGL = Boolean(probe.getContext("webgl") || probe.getContext("experimental-webgl"));
const CONFIG = { displaylogo: false, displayModeBar: false };

const byId = id => document.getElementById(id);

function element(tag, text, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }, properties));
}

// After Back, a browser would refill an input with what it once held, and would not tell the page.
const addInput = (parent, properties) => element("input", "", parent, { autocomplete: "off", ...properties });

function addRow(parent, cells, tag = "td") {
  const row = element("tr", "", parent);
  cells.forEach(cell => element(tag, cell, row));
  return row;
}

// Where a design lies on a column's axis: the number itself, or an option's place. It is null for a missing value.
function place(column, row) {
  if (!column.options) return column.values[row];
  column.places ??= new Map(column.options.map((option, index) => [option, index]));
  return column.places.get(column.values[row]) ?? null;
}

// The objectives come first. A variable that is also an objective has two columns, of which this keeps one.
const isTwin = column => objectives.some(other => other.name === column.name && String(other.values) === String(column.values));
const distinctColumns = [...objectives, ...columns.filter(column => !isTwin(column))];

function extent(values) {
  const known = values.filter(Number.isFinite);
  return known.length ? [known.reduce((a, b) => Math.min(a, b)), known.reduce((a, b) => Math.max(a, b))] : [0, 1];
}
