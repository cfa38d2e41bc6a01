// The card, which shows one design and how it stands to each limit.
"use strict";

// Returns a class and a few words if the design breaks or touches the column's range, and otherwise nothing.
function markOf(column, row) {
  const value = column.values[row], ends = endsOf(column);
  const rule = side => `${ends[0] === ends[1] ? "=" : ["≥", "≤"][side]} ${written(ends[side])}`;
  if (value === null) return null;
  if (breaks(column, row)) {
    if (column.options && !column.broken?.has(row)) return ["breaks", "not allowed"];
    const side = nearerSide(ends, value);
    if (Math.abs(value - ends[side]) < data.safety * (column.errors?.[row] ?? 0)) return ["touches", `too close to be sure of ${rule(side)}`];
    return ["breaks", `breaks ${rule(side)}`];
  }
  for (const side of [0, 1].filter(side => ends[side] !== null)) {
    const isBound = ends[side] === column.bounds?.[side], distance = Math.abs(value - ends[side]);
    const isOwn = !isBound && ends[side] === column.limit?.ends[side];
    const near = isOwn ? column.limit.near[side] ?? (typed.has(column) ? 0 : Infinity) : 0;
    if (distance <= near + data.margin * (column.errors?.[row] ?? 0)) return ["touches", isBound ? "on its bound" : `at the limit ${rule(side)}`];
  }
  return null;
}

// One card stands beside the scatter plot, and another beside the table.
function showCard(row, card = byId("design")) {
  card.replaceChildren();
  if (row === null) {
    element("h3", isChanged() ? "No design meets your ranges" : "No design is feasible", card);
    element("p", "Choose a design to see which limits it breaks.", card);
    return;
  }
  element("h3", titleOf(row), card);
  if (data.causes[row]) element("p", data.causes[row], card);
  const table = element("table", "", card);
  for (const column of distinctColumns) {
    const line = addRow(table, [column.name, cell(column, row)]), mark = markOf(column, row);
    line.className = objectives.includes(column) ? "objective" : "";
    line.lastChild.className = column.options ? "" : "number";
    if (column.errors?.[row]) element("small", `measured ${written(column.measured[row], digitsFor(column.measured[row], column.errors[row]))}`, line.lastChild);
    if (mark) element("small", mark[1], line.lastChild, { className: mark[0] });
  }
}
