// The form in which the user types limits and ranges, and chooses the columns of the parallel axes and the table.
"use strict";

const FIRST_COLUMNS = 12, MOST_COLUMNS = 50, MOST_OPTION_BOXES = 30;

// At first we show the objectives, the limits that hold the front back, and as many other columns as fit.
const shownSet = new Set(
  [...new Set([...objectives, ...columns.filter(column => column.limit?.matters), ...["variable", "limit", "output"].flatMap(withRole)])].slice(0, FIRST_COLUMNS),
);
const shownColumns = () => columns.filter(column => shownSet.has(column)).slice(0, MOST_COLUMNS);

// Returns the ends that two texts give, and a message if they make no range.
function readEnds(texts, own) {
  const ends = texts.map((text, side) => {
    const end = text.trim() === "" ? null : Number(text.replaceAll("\u2212", "-"));
    return written(end, 12) === written(own[side], 12) ? own[side] : end;
  });
  const isWrong = ends.map(end => end !== null && !Number.isFinite(end));
  if (isWrong.includes(true)) return { ends: own, isWrong, message: "Type a number such as 0.5 or 2e-6. This range is not applied." };
  if (ends.includes(null) || ends[0] <= ends[1]) return { ends, isWrong, message: "" };
  return { ends: own, isWrong: [true, true], message: "The lower end is above the upper end, so this range is not applied." };
}

// A range is applied as it is typed. If that waited until the box is left, the page would change under the next click.
function addEnds(column, parent) {
  const own = ownEnds(column);
  const inputs = own.map((end, side) => {
    const label = `${["least", "most"][side]} ${column.name}`;
    return addInput(parent, { type: "text", value: written(end, 12), placeholder: ["from", "to"][side], ariaLabel: label });
  });
  if (canBeLog(column)) {
    const label = element("label", "", parent);
    column.logBox = addInput(label, { type: "checkbox", ariaLabel: `log ${column.name}`, onchange: () => switchScale(column, column.logBox.checked) });
    label.append("log");
  }
  const alert = element("small", "", parent.parentNode, { className: "breaks", role: "alert" });
  const read = () => {
    const { ends, isWrong, message } = readEnds(inputs.map(input => input.value), own);
    inputs.forEach((input, side) => input.setCustomValidity(isWrong[side] ? message : ""));
    alert.textContent = message;
    if (message) alert.scrollIntoView({ block: "nearest" });
    ends.every((end, side) => end === own[side]) ? typed.delete(column) : typed.set(column, ends);
    refresh();
  };
  inputs.forEach(input => (input.oninput = read));
}

function addOptions(column, parent) {
  const own = ownOptions(column), allowed = new Set(own);
  for (const option of column.options.length <= MOST_OPTION_BOXES ? column.options : []) {
    const label = element("label", "", parent), box = addInput(label, { type: "checkbox", checked: own.has(option) });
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
    const box = addInput(label, { type: "checkbox", checked: shownSet.has(column) });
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
  for (const column of columns) {
    column.line.className = typed.has(column) || dragged.has(column) ? "changed" : "";
    if (column.logBox) column.logBox.checked = column.isLog;
  }
}
