// Starting the page, and keeping its parts in step.
"use strict";

function showChosen() {
  showCard(selection.chosen);
  showCard(selection.chosen, byId("listed-design"));
  markChosenRow();
  drawExports();
}

function choose(row, wish = { row, label: labelsOf(row).at(-1) }) {
  Object.assign(selection, { chosen: row, wish });
  showChosen();
  drawScatter();
}

function showSelection() {
  select();
  updateStates();
  drawPicks();
  drawTable();
  showChosen();
  const within = `${counted(selection.kept.length, "design")} within your ranges: ${rangesInWords()}.`;
  byId("changed").hidden = !isChanged();
  byId("changed").textContent = `${within} The front and the short list have been worked out again from these.`;
  byId("in-force").textContent = isChanged() ? within : "";
}

function redraw() {
  markRanges();
  drawScatter();
  drawParallel();
}

// Called whenever a range or the choice of columns has changed.
function refresh() {
  showSelection();
  redraw();
}

function addText() {
  element("p", data.title.join(" · "), byId("title"));
  const shown = text => text.replaceAll(" +- ", " ± ");
  data.sections.forEach(([text, [header, ...rows]], index) => {
    if (text === "Short list") return;  // The page has its own, which follows the ranges.
    const parent = byId(index === 0 ? "summary" : "findings");
    for (const line of text.split("\n")) element(header ? "h3" : "p", shown(line), parent);
    if (!header) return;
    const table = element("table", "", element("div", "", parent, { className: "wide" }));
    addRow(table, header, "th");
    rows.forEach(row => addRow(table, row.map(shown)));
  });
}

async function start() {
  addText();
  byId("explore").hidden = !allRows.length;
  if (allRows.length) {
    byId("heading").textContent = objectives.length > 1 ? "The front among the evaluations" : "Progress, and the best design";
    byId("among").options[0].textContent = objectives.length > 1 ? "the front" : "the best design";
    byId("among").value = !data.picks.length ? "all" : objectives.length > 1 ? "front" : "kept";
    byId("among").onchange = refresh;
    byId("reset").onclick = () => {
      typed.clear();
      dragged.clear();
      drawRanges();
      refresh();
    };
    drawRanges();
    markRanges();
    showSelection();
    await startScatter();
    await startParallel();
    await drawImportance();
    addEventListener("resize", () => document.body.classList.contains("printing") || redraw());
  }
  document.body.dataset.ready = "yes";
}

start();
