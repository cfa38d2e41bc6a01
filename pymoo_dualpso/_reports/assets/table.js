// The table of designs.
"use strict";

const MOST_TABLE_ROWS = 300;
const sorting = { column: objectives[0], isDescending: objectives[0]?.role === "maximize" && objectives.length === 1 };

// The states depend on the user's ranges.
const stateColumn = { name: freeName("state"), options: Object.keys(COLOURS) };
const updateStates = () => (stateColumn.values = allRows.map(stateNamer()));

// The designs that the user has asked to list, in the table's order.
function listedRows() {
  const key = row => place(sorting.column, row), sign = sorting.isDescending ? -1 : 1;
  const rows = [...{ front: selection.front, kept: selection.kept, all: allRows }[byId("among").value]];
  return rows.sort((a, b) => (key(a) === null) - (key(b) === null) || sign * (key(a) - key(b)));
}

function addHeading(column, parent) {
  const heading = element("th", "", parent, { title: column.name });
  const arrow = column === sorting.column ? (sorting.isDescending ? " ▼" : " ▲") : "";
  element("button", column.name + arrow, heading);
  if (arrow) heading.ariaSort = sorting.isDescending ? "descending" : "ascending";
  heading.onclick = () => {
    const index = heading.cellIndex;
    Object.assign(sorting, { column, isDescending: column === sorting.column && !sorting.isDescending });
    drawTable();
    byId("table").querySelectorAll("th button")[index].focus();
  };
}

// Each row has a radio button, so that the arrow keys move the choice through the table.
function drawTable() {
  const ordered = shownColumns().sort((a, b) => objectives.includes(b) - objectives.includes(a));
  const shown = [counter, stateColumn, ...ordered], rows = listedRows(), table = byId("table");
  table.replaceChildren();
  const header = element("tr", "", element("thead", "", table)), body = element("tbody", "", table);
  shown.forEach(column => addHeading(column, header));
  for (const row of rows.slice(0, MOST_TABLE_ROWS)) {
    const line = addRow(body, shown.map(column => cell(column, row)));
    shown.forEach((column, index) => line.children[index].classList.toggle("breaks", column.values[row] !== null && breaks(column, row)));
    line.firstChild.prepend(addInput(line.firstChild, { type: "radio", name: "design", value: row, ariaLabel: `Evaluation ${numbers[row]}` }));
    line.onclick = () => {
      choose(row);
      line.querySelector("input").focus({ preventScroll: true });
    };
    line.onkeydown = event => {
      if (event.key === "Enter") choose(row);
    };
  }
  markChosenRow();
  const more = rows.length > MOST_TABLE_ROWS ? ` The table has the first ${MOST_TABLE_ROWS}.` : "";
  byId("count").textContent = `${rows.length} of ${allRows.length} designs.${more}`;
}

function markChosenRow() {
  for (const radio of byId("table").querySelectorAll("input")) radio.checked = Number(radio.value) === selection.chosen;
}
