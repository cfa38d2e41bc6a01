// Whether a design meets the problem's own ranges, and those that the user has set.
"use strict";

// By column: `typed` has the ends, or the set of options, that replace the problem's own. `dragged` has the intervals
// that were marked on the parallel axes.
const typed = new Map(), dragged = new Map();
const isChanged = () => typed.size + dragged.size > 0;

// The range that the problem itself allows, by its bounds and its limit. An open end is null.
function ownEnds(column) {
  return (column.own ??= [Math.max, Math.min].map((tighter, side) => {
    const ends = [column.bounds?.[side], column.limit?.ends[side]].filter(Number.isFinite);
    return ends.length ? tighter(...ends) : null;
  }));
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

const nearerSide = ([low, high], value) => Number(Math.abs(value - (high ?? Infinity)) < Math.abs(value - (low ?? -Infinity)));

// The user types what the page prints, so a value that is printed as the end meets it. An end that is looser than the
// problem's own is a new limit, which an estimate must meet with a margin, as it must in the search.
function breaksEnd(column, row, side) {
  const value = column.values[row], end = typed.get(column)[side], own = ownEnds(column), sign = side ? 1 : -1;
  if (end === null) return false;
  const breaksOwnEnd = breaksOwn(column, row) && nearerSide(own, value) === side;
  if (end === own[side]) return breaksOwnEnd;
  const isLooser = own[side] !== null && sign * (end - own[side]) > 0;
  const margin = isLooser ? data.safety * (column.errors?.[row] ?? 0) : 0;
  const isBeyond = sign * (value - end) + margin > 0 && (margin > 0 || Number(printed(column, row)) !== end);
  return isLooser ? breaksOwnEnd && isBeyond : breaksOwnEnd || isBeyond;
}

// Equal ends have an equality's tolerance.
function breaks(column, row) {
  if (!typed.has(column)) return breaksOwn(column, row);
  const value = column.values[row];
  if (column.options) return !typed.get(column).has(value);
  if (value === null) return true;
  const [low, high] = typed.get(column);
  if (low === null || low !== high) return breaksEnd(column, row, 0) || breaksEnd(column, row, 1);
  const tolerance = 1e-4 * (Math.min(Math.abs(low), 1) || 1) + 2 * (column.errors?.[row] ?? 0);
  return Math.abs(value - low) > tolerance && Number(printed(column, row)) !== low;
}

const isDraggedOver = (column, position) => position !== null && dragged.get(column).some(([low, high]) => low <= position && position <= high);

// Says in words what the user has set for each column.
function rangesInWords() {
  const among = (column, isKept) => `is ${column.options.filter(isKept).map(option => written(option)).join(" or ") || "none of its options"}`;
  const ofTyped = (column, range) => (column.options ? among(column, option => range.has(option)) : rangeText(range));
  const ofDragged = (column, intervals) => (column.options ? among(column, (_, index) => isDraggedOver(column, index)) : intervals.map(rangeText).join(" or "));
  return [
    ...[...typed].map(([column, range]) => `${column.name} ${ofTyped(column, range)}`),
    ...[...dragged].map(([column, intervals]) => `${column.name} ${ofDragged(column, intervals)}`),
  ].join("; ");
}
