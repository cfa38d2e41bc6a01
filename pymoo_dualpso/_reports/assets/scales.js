// Whether a column's axes are linear or logarithmic. The user can switch each column.
"use strict";

const MOST_DECADES = 12;  // Values that span more are taken for zeros with rounding errors.

// A value's position on its column's axis. It is null if the axis has no place for the value.
const scaled = (column, value) => (!column.isLog ? value : value > 0 ? Math.log10(value) : null);
const unscaled = (column, position) => (column.isLog ? 10 ** position : position);
const positionOf = (column, row) => scaled(column, place(column, row));
const canBeLog = column => Boolean(column) && column !== counter && !column.options && column.values.some(value => value > 0);

// How far sorted positions lie from evenly spaced ones on average, as a part of the axis.
function unevenness(positions) {
  const low = positions[0], span = positions.at(-1) - low, n = positions.length;
  return positions.reduce((sum, position, index) => sum + Math.abs((position - low) / span - index / (n - 1)), 0) / n;
}

// A logarithmic axis helps if it can show every design, and spreads the best ones much more evenly than a linear one.
function logHelps(column) {
  const known = rows => rows.map(row => column.values[row]).filter(value => value !== null);
  const [low, high] = extent(known(allRows));
  if (!canBeLog(column) || low <= 0) return false;
  if (column.isLogVariable) return true;
  const groups = [FRONT, FEASIBLE, Infinity].map(worst => known(allRows.filter(row => states[row] <= worst)));
  const values = groups.find(group => group.length > 2)?.sort((a, b) => a - b);
  if (!values || values.at(-1) < 10 * values[0] || high / low > 10 ** MOST_DECADES) return false;
  return unevenness(values.map(Math.log10)) < unevenness(values) / 2;
}

for (const column of columns) column.isLog = logHelps(column);

function switchScale(column, isLog) {
  column.isLog = isLog;
  if (Array.isArray(framing)) framing = "front";  // A zoom's ranges belong to the old scale.
  redraw();
}
