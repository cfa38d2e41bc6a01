// Copying and downloading designs as CSV, with all columns and all digits.
"use strict";

// Text that a spreadsheet would run as a formula gets a leading apostrophe, as it does in the package's other CSV files.
function csvCell(value) {
  if (typeof value !== "string") return String(value ?? "");
  const text = /^([\t\r]|[\s\x1c-\x1f\x85]*[=+\-@])/.test(value) ? `'${value}` : value;
  return /[",\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function csvText(rows) {
  const table = new Map([counter, stateColumn].map(({ name, values }) => [name, values]));
  const add = (name, values) => table.set(freeName(name, [...table.keys()]), values);
  for (const { name, values, errors, measured } of distinctColumns) {
    add(name, values);
    if (errors) add(freeName(`${name} (uncertainty)`), errors);
    if (measured) add(freeName(`${name} (measured)`), measured);
  }
  const lines = [[...table.keys()], ...rows.map(row => [...table.values()].map(values => values[row]))];
  return lines.map(cells => `${cells.map(csvCell).join(",")}\r\n`).join("");
}

function download(text, name) {
  const mark = /[^\x00-\x7f]/.test(text) ? "\ufeff" : "";  // Excel needs a byte order mark for UTF-8.
  const href = URL.createObjectURL(new Blob([mark, text], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function copy(rows, note) {
  try {
    await navigator.clipboard.writeText(csvText(rows));
    note.textContent = `Copied ${counted(rows.length, "design")}.`;
  } catch {
    note.textContent = "The browser does not allow copying. Download the file instead.";
  }
}

// `rows` is a function, because the table may be sorted again before a button is pressed.
function drawExport(parent, what, rows, fileName) {
  parent.replaceChildren();
  const disabled = !rows().length;
  element("span", `${what} as CSV: `, parent);
  element("button", "Copy", parent, { disabled, ariaLabel: `Copy: ${what}`, onclick: () => copy(rows(), note) });
  element("button", "Download", parent, { disabled, ariaLabel: `Download: ${what}`, onclick: () => download(csvText(rows()), fileName) });
  const note = element("span", "", parent, { className: "hint", role: "status" });
}

function drawExports() {
  const chosen = () => (selection.chosen === null ? [] : [selection.chosen]);
  for (const parent of document.querySelectorAll(".export-chosen")) drawExport(parent, "This design", chosen, `design-${numbers[selection.chosen]}.csv`);
  drawExport(byId("export-listed"), "The listed designs", listedRows, "designs.csv");
}
