// Writing numbers and axis ticks. Numbers look as they do in the printed report.
"use strict";

const MOST_OPTION_TICKS = 12;

// Plotly reads titles, hover texts and the ticks of ordinary axes as a kind of HTML.
const escaped = text => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const cut = (text, length) => (text.length > length ? text.slice(0, length - 1) + "…" : text);
// Breaks a text into lines for Plotly, between words where it can.
const wrapped = (text, length) => (text.match(new RegExp(`\\S.{0,${length - 1}}(?=\\s|$)|\\S{${length}}`, "gu")) ?? []).map(escaped).join("<br>");
const counted = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;

// A number gets an exponent below 0.0001 and from a million on.
function written(value, digits = 6) {
  if (typeof value !== "number") return String(value ?? "");
  const rounded = +value.toPrecision(digits), size = Math.abs(rounded);
  if (size === 0 || (size >= 1e-4 && size < 10 ** Math.max(digits, 6))) return String(rounded);
  return rounded.toExponential().replace(/(?<=e[+-])(?=\d$)/, "0");
}

// The number of digits of a value that reach down to the second digit of its uncertainty.
const digitsFor = (value, error) => Math.min(Math.max(Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(error)) + 2, 1), 12);

// A design's value as the page prints it, without its uncertainty.
function printed(column, row) {
  const value = column.values[row], error = column.errors?.[row];
  if (error) return written(value, digitsFor(value, error));
  return column.isWhole ? String(value ?? "") : written(value);
}

const cell = (column, row) => printed(column, row) + (column.errors?.[row] ? ` ± ${written(column.errors[row], 2)}` : "");

function rangeText([low, high]) {
  const [from, to] = [low, high].map(end => Number.isFinite(end) && written(end, 12));
  if (from && to) return low === high ? `= ${from}` : `from ${from} to ${to}`;
  return from ? `≥ ${from}` : to ? `≤ ${to}` : "at any value";
}

// Returns round values from low to high, and their texts. On a logarithmic axis, all of these are plain values too.
function numberTicks(low, high, { isLog = false, isWhole = false } = {}) {
  let values = [];
  if (isLog && high / low >= 10) {
    const decades = Math.log10(high / low), stride = Math.ceil(decades / 7);
    for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high); power += stride) {
      values.push(...(decades < 2.5 ? [1, 2, 5] : [1]).map(digit => digit * 10 ** power));
    }
  } else if (high > low) {
    const unit = 10 ** Math.floor(Math.log10((high - low) / 7));
    const step = Math.max([1, 2, 5, 10].find(digit => (high - low) / (digit * unit) <= 7) * unit, isWhole ? 1 : 0);
    values = [0, 1, 2, 3, 4, 5, 6, 7].map(index => (Math.ceil(low / step) + index) * step);
  }
  values = values.filter(value => low <= value && value <= high);
  const digits = [6, 9].find(count => new Set(values.map(value => written(value, count))).size === values.length) ?? 15;
  return { tickvals: values, ticktext: values.map(value => written(value, digits)) };
}

function optionTicks(column, length = 16) {
  const stride = Math.ceil(column.options.length / MOST_OPTION_TICKS);
  const tickvals = column.options.map((_, index) => index).filter(index => index % stride === 0);
  return { tickvals, ticktext: tickvals.map(index => cut(written(column.options[index]), length)) };
}
