// Starting the page, and keeping its parts in step.
"use strict";

function choose(row) {
  selection.chosen = row;
  showCard(row);
  drawScatter();
}

function showSelection() {
  select();
  markRanges();
  drawPicks();
  showCard(selection.chosen);
  drawTable();
  byId("changed").hidden = !isChanged();
  byId("changed").textContent = `${counted(selection.kept.length, "design")} within your ranges. The front and the short list have been worked out again from these.`;
}

// Called whenever a range or the choice of columns has changed.
function refresh() {
  showSelection();
  drawScatter();
  drawParallel();
}

function addText() {
  const sample = `The pictures show the front and an even sample: ${numbers.length} of ${data.nEval} evaluations.`;
  element("p", [...data.title, ...(numbers.length < data.nEval ? [sample] : [])].join(" · "), byId("title"));
  const shown = text => text.replaceAll(" +- ", " ± ");
  data.sections.forEach(([text, [header, ...rows]], index) => {
    const parent = byId(index < data.nLeading ? "summary" : "findings");
    for (const line of text.split("\n")) element(header ? "h3" : "p", shown(line), parent);
    if (!header) return;
    const table = element("table", "", parent);
    addRow(table, header, "th");
    rows.forEach(row => addRow(table, row.map(shown)));
  });
}

async function start() {
  addText();
  byId("explore").hidden = !allRows.length;
  if (allRows.length) {
    byId("heading").textContent = objectives.length > 1 ? "The front among all evaluations" : "Progress, and the best design";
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
    showSelection();
    await startScatter();
    await startParallel();
    await drawImportance();
  }
  document.body.dataset.ready = "yes";
}

start();
