// The form in which the user types limits and ranges, and chooses the columns of the parallel axes and the table.
"use strict";

const FIRST_COLUMNS = 12, MOST_COLUMNS = 50, MOST_OPTION_BOXES = 30;

// At first we show the objectives, the limits that hold the front back, and as many other columns as fit.
const shownSet = new Set(
  [...new Set([...objectives, ...columns.filter(column => column.limit?.matters), ...["variable", "limit", "output"].flatMap(withRole)])].slice(0, FIRST_COLUMNS),
);
const shownColumns = () => columns.filter(column => shownSet.has(column)).slice(0, MOST_COLUMNS);

function addEnds(column, parent) {
  const own = ownEnds(column);
  const inputs = own.map((end, side) => {
    const label = `${["least", "most"][side]} ${column.name}`;
    return element("input", "", parent, { type: "text", value: written(end, 12), placeholder: ["from", "to"][side], ariaLabel: label });
  });
  const read = () => {
    const ends = inputs.map(input => (input.value.trim() === "" ? null : Number(input.value.replace("\u2212", "-"))));
    inputs.forEach((input, side) => input.setCustomValidity(Number.isNaN(ends[side]) ? "Type a number such as 0.5 or 2e-6." : ""));
    if (!inputs.every(input => input.reportValidity())) return;
    const isOwn = ends.every((end, side) => written(end, 12) === written(own[side], 12));
    isOwn ? typed.delete(column) : typed.set(column, ends);
    refresh();
  };
  inputs.forEach(input => (input.onchange = read));
}

function addOptions(column, parent) {
  const own = ownOptions(column), allowed = new Set(own);
  for (const option of column.options.length <= MOST_OPTION_BOXES ? column.options : []) {
    const label = element("label", "", parent), box = element("input", "", label, { type: "checkbox", checked: own.has(option) });
    label.append(` ${cut(written(option), 30)}`);
    box.onchange = () => {
      box.checked ? allowed.add(option) : allowed.delete(option);
      const isOwn = allowed.size === own.size && [...own].every(each => allowed.has(each));
      isOwn ? typed.delete(column) : typed.set(column, allowed);
      refresh();
    };
  }
}

function drawRanges() {
  byId("ranges").replaceChildren();
  for (const column of new Set([...columns.filter(column => column.limit), ...objectives, ...columns])) {
    const line = element("div", "", byId("ranges")), label = element("label", "", line, { title: column.name });
    const box = element("input", "", label, { type: "checkbox", checked: shownSet.has(column) });
    label.append(` ${column.name}`);
    box.onchange = () => {
      box.checked ? shownSet.add(column) : shownSet.delete(column);
      dragged.delete(column);
      refresh();
    };
    (column.options ? addOptions : addEnds)(column, element("span", "", line));
    column.line = line;
  }
}

function markRanges() {
  for (const column of columns) column.line.className = typed.has(column) || dragged.has(column) ? "changed" : "";
}
