"use strict";
// The page's data, and putting times into words and onto axes, as shop/wording.py does.
// Names reach the page only through textContent and attributes, so none is read as markup.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const hasDates = data.start !== null;
const DAY = 86400, WEEK = 7 * DAY;
const DAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const decimals = new Intl.NumberFormat("en", { maximumFractionDigits: 2 });

function draw(parent, tag, attributes = {}, text = undefined) {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const name in attributes) node.setAttribute(name, attributes[name]);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

const number = (value) => (Math.abs(value) >= 0.1 ? decimals.format(value) : String(+value.toPrecision(3)));
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const cut = (text, most) => (text.length <= most ? text : `${text.slice(0, Math.max(most - 1, 1))}…`);
// After the machines' tracks come those of the crews' units, and a crew is numbered like a further stage.
const groups = [...data.stages, ...data.crews.map(({ name }) => ({ name: `Crew: ${name}` }))];
const machineTracks = [...data.tracks.keys()].filter((track) => data.tracks[track].stage < data.stages.length);
const trackName = (track) => `${groups[data.tracks[track].stage].name} · ${data.tracks[track].name}`;

// The shop's wall clock is treated as UTC, so that the reader's time zone plays no part.
const ahead = (time) => data.clockChanges.reduce((by, [from, seconds]) => (time >= from ? seconds : by), 0);
const dateOf = (time) => new Date((data.start + Math.round(time) + ahead(time)) * 1000);
const dayOf = (date) => `${DAYS[date.getUTCDay()]} ${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;

function moment(time) {
  const date = hasDates && dateOf(time);
  if (!date || !(date.getUTCFullYear() > 0 && date.getUTCFullYear() < 1e4)) return length(time);
  const year = date.getUTCFullYear() === dateOf(0).getUTCFullYear() ? "" : ` ${date.getUTCFullYear()}`;
  return `${dayOf(date)}${year} ${date.toISOString().slice(11, 16)}`;
}

function length(time) {
  const seconds = Math.abs(time);
  if (!data.unit) return number(time);
  if (seconds < 1) return seconds ? `${number(time)} s` : "0";
  let left = Math.round(seconds);
  const step = left >= DAY ? 3600 : left >= 600 ? 60 : 1, parts = [];
  left = Math.round(left / step) * step;
  for (const [name, size] of [["d", DAY], ["h", 3600], ["min", 60], ["s", 1]]) {
    if (left >= size) parts.push(`${number(Math.floor(left / size))} ${name}`);
    left %= size;
  }
  return (time < 0 ? "-" : "") + parts.join(" ");
}

function multiples(low, high, step, phase = 0) {
  const first = Math.ceil((low + phase) / step), last = Math.floor((high + phase) / step);
  return Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step - phase + 0);
}

// Ticks are [value, label, a second line].
function plainTicks(low, high, wanted, size = 1, suffix = "") {
  const rough = (high - low) / size / wanted, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const format = { maximumFractionDigits: Math.min(20, Math.max(0, -Math.floor(Math.log10(step)))) };
  return multiples(low / size, high / size, step).map((v) => [v * size, v.toLocaleString("en", format) + suffix]);
}

function lengthTicks(low, high, wanted) {
  if (!data.unit) return plainTicks(low, high, wanted);
  const [size, name] = [[DAY, " d"], [3600, " h"], [60, " min"]].find(([size]) => high - low >= 3 * size) ?? [1, " s"];
  return plainTicks(low, high, wanted, size, name);
}

function momentTicks(low, high, wanted) {
  const least = (high - low) / wanted;
  if (!hasDates || least < 0.5) return lengthTicks(low, high, wanted);
  const step = data.tickSteps.find((step) => step >= least) ?? Math.ceil(least / WEEK) * WEEK;
  const sinceMonday = data.start + 3 * DAY;  // 1970 began on a Thursday
  const shown = multiples(low + ahead(low), high + ahead(high), step, sinceMonday % WEEK);
  return [...new Set(shown.map((time) => time - ahead(time - ahead(time))))].map((time, i, times) => {
    const date = dateOf(time), isNewDay = !i || dayOf(dateOf(times[i - 1])) !== dayOf(date);
    if (step >= DAY) return [time, dayOf(date)];
    return [time, date.toISOString().slice(11, step < 60 ? 19 : 16), isNewDay ? dayOf(date) : ""];
  });
}

function drawTimeTicks(svg, ticks, x, top, bottom, labelsAt = bottom) {
  for (const [value, text, below] of ticks) {
    draw(svg, "line", { class: "grid", x1: x(value), x2: x(value), y1: top, y2: bottom });
    draw(svg, "text", { class: "middle", x: x(value), y: labelsAt + 15 }, text);
    if (below) draw(svg, "text", { class: "middle", x: x(value), y: labelsAt + 29 }, below);
  }
}

// A point with its operations as records, made when it is first shown.
function opened(index) {
  const point = data.points[index];
  if (point.ops) return point;
  point.ops = JSON.parse(point.operations).map(([job, track, setupStart, setupEnd, start, end, arrival, queue, setup, run, closed, held, step, turn, family,
    leave = end, heldUntil = setupStart, stripe = 0, stripes = 1, mates = "", otherWaits = ""]) => (
    { job, track, setupStart, setupEnd, start, end, arrival, queue, setup, run, closed, held, step, turn, family, leave, heldUntil, stripe, stripes, mates, otherWaits }));
  point.tasks = JSON.parse(point.crewTasks).map(([track, since, until, places, purpose]) => (
    { track, since, until, purpose, ops: places.map((place) => point.ops[place]) }));
  point.routes = data.jobs.map(() => []);
  point.queues = data.tracks.map(() => []);
  for (const op of point.ops) {
    point.routes[op.job][op.turn] = op;
    point.queues[op.track].push(op);
  }
  point.lateness = new Map(point.late.map(([job, by, why]) => [job, { by, why }]));
  return point;
}
