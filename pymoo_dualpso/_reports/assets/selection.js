// Which designs are acceptable under the user's ranges, and the front and the short list among those.
"use strict";

// By column: `typed` has the ends, or the set of options, that replace the problem's own. `dragged` has the intervals
// that were marked on the parallel axes.
const typed = new Map(), dragged = new Map();
// `accepted` meets the typed ranges, and `kept` the dragged ones too. `chosen` is the design on the card.
const selection = { accepted: [], kept: [], front: [], picks: [], chosen: null };
const isChanged = () => typed.size + dragged.size > 0;

// The range that the problem itself allows, by its bounds and its limit. An open end is null.
function ownEnds(column) {
  return [Math.max, Math.min].map((tighter, side) => {
    const ends = [column.bounds?.[side], column.limit?.ends[side]].filter(Number.isFinite);
    return ends.length ? tighter(...ends) : null;
  });
}

function ownOptions(column) {
  const [low, high] = ownEnds(column);
  return new Set(column.options.slice(0, column.nOptions).filter(option => !(option < (low ?? option) || option > (high ?? option))));
}

const endsOf = column => (column.options ? column.limit?.ends ?? [null, null] : typed.get(column) ?? ownEnds(column));

function breaksOwn(column, row) {
  if (column.limit && (column.broken ??= new Set(column.limit.brokenBy)).has(row)) return true;
  if (states[row] !== OUTSIDE || column.role !== "variable") return false;
  const value = column.values[row];
  return column.options ? place(column, row) >= column.nOptions : value < column.bounds[0] || value > column.bounds[1];
}

// An estimate must meet a limit with a margin, as it must in the search. Equal ends have an equality's tolerance.
function breaks(column, row) {
  if (!typed.has(column)) return breaksOwn(column, row);
  const value = column.values[row];
  if (column.options) return !typed.get(column).has(value);
  const [low, high] = typed.get(column), error = column.errors?.[row] ?? 0;
  const slack = low === high ? 1e-4 * (Math.min(Math.abs(low), 1) || 1) + 2 * error : 1e-8 * Math.abs(value) - data.safety * error;
  return value === null || value + slack < (low ?? -Infinity) || value - slack > (high ?? Infinity);
}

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

// Works the selection out again. The card moves to the balanced design, unless the user's own choice is still acceptable.
function select() {
  const wasPicked = selection.picks.findLast(([, row]) => row === selection.chosen)?.[0];
  const holds = (column, row) => dragged.get(column).some(([low, high]) => low <= (place(column, row) ?? NaN) && place(column, row) <= high);
  const ruled = columns.filter(column => column.limit || column.role === "variable" || typed.has(column));
  selection.accepted = eligible.filter(row => !ruled.some(column => breaks(column, row)));
  selection.kept = selection.accepted.filter(row => [...dragged.keys()].every(column => holds(column, row)));
  const isAsBefore = String(selection.kept) === String(allRows.filter(row => states[row] <= FEASIBLE));
  selection.front = isAsBefore ? allRows.filter(row => states[row] === FRONT) : frontOf(selection.kept);
  for (const column of columns) column.isLog = column.prefersLog && selection.front.every(row => !(column.values[row] <= 0));
  const picks = isAsBefore ? data.picks : shortList(selection.front);
  selection.picks = objectives.length > 1 ? picks : picks.slice(0, 1);
  if (wasPicked || !selection.kept.includes(selection.chosen)) {
    selection.chosen = (selection.picks.find(([label]) => label === wasPicked) ?? selection.picks.at(-1))?.[1] ?? null;
  }
}

// Returns a function that names a design's state under the user's ranges.
function stateNamer() {
  const front = new Set(selection.front), kept = new Set(selection.kept);
  return row => {
    if (kept.has(row)) return front.has(row) ? (objectives.length > 1 ? "front" : "best") : "other feasible";
    return states[row] <= FEASIBLE ? "outside your ranges" : data.stateNames[states[row]];
  };
}
