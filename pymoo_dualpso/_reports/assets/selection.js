// Which designs are acceptable under the user's ranges, and the front and the short list among those.
"use strict";

// `accepted` meets the typed ranges, and `kept` the dragged ones too. `chosen` is the design on the card. `wish` is what
// the user last chose: a row, a label of the short list, or both.
const selection = { accepted: [], kept: [], front: [], picks: [], chosen: null, wish: {} };

// No range can admit a design that lacks a value, or that is infeasible for a reason that no column shows.
const eligible = allRows.filter(row => data.complete[row] && (states[row] <= FEASIBLE || columns.some(column => breaksOwn(column, row))));
const costs = row => objectives.map(column => (column.role === "minimize" ? 1 : -1) * column.values[row]);

// The rows that no other dominates. Designs that tie are all kept, but only one evaluation of each.
function frontOf(rows) {
  const compare = (a, b) => a.F.map((value, k) => value - b.F[k]).find(difference => difference !== 0) ?? 0;
  const isRepeat = (a, b) => withRole("variable").every(column => column.values[a.row] === column.values[b.row]);
  const front = [];
  for (const point of rows.map(row => ({ row, F: costs(row) })).sort(compare)) {
    const beats = member => member.F.every((value, k) => value <= point.F[k]) && (compare(member, point) < 0 || isRepeat(member, point));
    if (!front.findLast(beats)) front.push(point);
  }
  return front.map(point => point.row);
}

// The best design in each objective, and the one whose worst objective is best when each is scaled to the front.
function shortList(front) {
  if (!front.length) return [];
  const F = front.map(costs), extents = objectives.map((_, k) => extent(F.map(f => f[k])));
  const scaled = F.map(f => f.map((value, k) => (value - extents[k][0]) / (extents[k][1] - extents[k][0] || 1)));
  const least = score => front[scaled.reduce((best, f, i) => (score(f) < score(scaled[best]) ? i : best), 0)];
  const sum = f => f.reduce((a, b) => a + b);
  const label = column => `${column.role === "minimize" ? "lowest" : "highest"} ${column.name}`;
  const best = objectives.map((column, k) => [label(column), least(f => f[k] + 1e-12 * sum(f))]);
  return [...best, ["balanced", least(f => Math.max(...f))]];
}

// Works the selection out again. The card keeps to the user's wish while it can, and otherwise shows the balanced design.
function select() {
  const ruled = columns.filter(column => column.limit || column.role === "variable" || typed.has(column));
  selection.accepted = eligible.filter(row => !ruled.some(column => breaks(column, row)));
  selection.kept = selection.accepted.filter(row => [...dragged.keys()].every(column => isDraggedOver(column, place(column, row))));
  const isAsBefore = String(selection.kept) === String(allRows.filter(row => states[row] <= FEASIBLE));
  selection.front = isAsBefore ? allRows.filter(row => states[row] === FRONT) : frontOf(selection.kept);
  const picks = isAsBefore ? data.picks : shortList(selection.front);
  selection.picks = objectives.length > 1 ? picks : picks.slice(0, 1);
  const { row, label } = selection.wish, pick = selection.picks.find(([each]) => each === label) ?? selection.picks.at(-1);
  selection.chosen = selection.kept.includes(row) ? row : pick?.[1] ?? null;
}

const labelsOf = row => selection.picks.filter(([, picked]) => picked === row).map(([label]) => label);
const titleOf = row => `Evaluation ${numbers[row]}: ${labelsOf(row).join(", ") || stateNamer()(row)}`;

// Returns a function that names a design's state under the user's ranges.
function stateNamer() {
  const front = new Set(selection.front), kept = new Set(selection.kept);
  return row => {
    if (kept.has(row)) return front.has(row) ? (objectives.length > 1 ? "front" : "best") : "other feasible";
    return states[row] <= FEASIBLE ? "outside your ranges" : data.stateNames[states[row]];
  };
}
