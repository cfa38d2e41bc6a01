// The short list under the user's ranges, as buttons and as a table.
"use strict";

function drawPicks() {
  const { picks } = selection, table = byId("short-list");
  byId("picks").replaceChildren();
  for (const [label, row] of picks) element("button", label, byId("picks")).onclick = () => choose(row, { label });
  byId("picked").hidden = !picks.length;
  table.replaceChildren();
  addRow(table, ["", ...picks.map(([label]) => label)], "th");
  for (const column of [counter, ...distinctColumns.filter(each => each.role !== "output" || typed.has(each) || dragged.has(each))]) {
    addRow(table, [column.name, ...picks.map(([, row]) => cell(column, row))]);
  }
}
