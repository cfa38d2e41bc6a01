// The table of designs.
"use strict";

const MOST_TABLE_ROWS = 300;
const sorting = { column: objectives[0], isDescending: objectives[0]?.role === "maximize" && objectives.length === 1 };

function drawTable() {
  const shown = [counter, ...shownColumns()], sign = sorting.isDescending ? -1 : 1;
  const key = row => place(sorting.column, row);
  const rows = [...{ front: selection.front, kept: selection.kept, all: allRows }[byId("among").value]];
  rows.sort((a, b) => (key(a) === null) - (key(b) === null) || sign * (key(a) - key(b)));
  const table = byId("table");
  table.replaceChildren();
  const arrow = column => (column === sorting.column ? (sorting.isDescending ? " ▼" : " ▲") : "");
  const header = addRow(element("thead", "", table), shown.map(column => column.name + arrow(column)), "th");
  shown.forEach((column, index) => {
    header.children[index].onclick = () => {
      Object.assign(sorting, { column, isDescending: column === sorting.column && !sorting.isDescending });
      drawTable();
    };
  });
  const body = element("tbody", "", table);
  for (const row of rows.slice(0, MOST_TABLE_ROWS)) {
    const line = addRow(body, shown.map(column => cell(column, row)));
    shown.forEach((column, index) => (line.children[index].className = column.values[row] !== null && breaks(column, row) ? "breaks" : ""));
    line.onclick = () => choose(row);
  }
  const more = rows.length > MOST_TABLE_ROWS ? ` The table has the first ${MOST_TABLE_ROWS}.` : "";
  byId("count").textContent = `${rows.length} of ${allRows.length} designs.${more} Click a heading to sort, and a row to choose it.`;
}
