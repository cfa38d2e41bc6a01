// The card, which shows one design and how it stands to each limit.
"use strict";

// Returns a class and a few words if the design breaks or touches the column's range, and otherwise nothing.
function markOf(column, row) {
  const value = column.values[row], ends = endsOf(column);
  const rule = side => `${ends[0] === ends[1] ? "=" : ["≥", "≤"][side]} ${written(ends[side])}`;
  if (value === null) return null;
  if (breaks(column, row)) {
    const distances = ends.map(end => (end === null ? Infinity : Math.abs(value - end)));
    if (column.options && !column.broken?.has(row)) return ["breaks", "not allowed"];
    return ["breaks", `breaks ${rule(Number(distances[1] < distances[0]))}`];
  }
  for (const side of [0, 1].filter(side => ends[side] !== null)) {
    const isBound = ends[side] === column.bounds?.[side], distance = Math.abs(value - ends[side]);
    const isOwn = !isBound && ends[side] === column.limit?.ends[side];
    const near = isOwn ? column.limit.near[side] ?? (typed.has(column) ? 0 : Infinity) : 0;
    if (distance <= near + data.margin * (column.errors?.[row] ?? 0)) return ["touches", isBound ? "on its bound" : `at the limit ${rule(side)}`];
  }
  return null;
}

function showCard(row) {
  const card = byId("design");
  card.replaceChildren();
  if (row === null) {
    element("h3", isChanged() ? "No design meets your ranges" : "No design is feasible", card);
    element("p", "Point at a design to see which limits it breaks.", card);
    return;
  }
  const labels = selection.picks.filter(([, picked]) => picked === row).map(([label]) => label);
  element("h3", `Evaluation ${numbers[row]}: ${labels.join(", ") || stateNamer()(row)}`, card);
  if (data.causes[row]) element("p", data.causes[row], card);
  const table = element("table", "", card);
  for (const column of [...objectives, ...columns.filter(column => !objectives.includes(column))]) {
    const line = addRow(table, [column.name, cell(column, row)]), mark = markOf(column, row);
    line.className = objectives.includes(column) ? "objective" : "";
    if (column.errors?.[row]) element("small", `measured ${written(column.measured[row], digitsFor(column.measured[row], column.errors[row]))}`, line.lastChild);
    if (mark) element("small", mark[1], line.lastChild, { className: mark[0] });
  }
}

function drawPicks() {
  byId("picks").replaceChildren();
  for (const [label, row] of selection.picks) element("button", label, byId("picks")).onclick = () => choose(row);
}
