"use strict";
// Names reach the page only through textContent, so none is ever read as markup.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const show = (value) => value.toLocaleString("en", { maximumFractionDigits: 2 });

function draw(parent, tag, attributes, text) {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function ticks(low, high, wanted) {
  const rough = (high - low) / wanted;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step + 0);
}

function axis(values, from, to) {
  const least = Math.min(...values), most = Math.max(...values);
  const margin = (most - least) * 0.07 || Math.abs(most) * 0.05 || 1;
  const low = least - margin, high = most + margin;
  return {
    at: (value) => from + ((value - low) / (high - low)) * (to - from),
    ticks: ticks(least < 0 ? low : Math.max(low, 0), high, 6),
  };
}

function drawFront() {
  const svg = byId("front");
  const shown = [...data.points.map((point) => point.score), ...data.bound];
  const x = axis(shown.map((pair) => pair[0]), 80, 625);
  const y = axis(shown.map((pair) => pair[1]), 335, 10);
  for (const tick of x.ticks) {
    draw(svg, "line", { class: "grid", x1: x.at(tick), x2: x.at(tick), y1: 10, y2: 335 });
    draw(svg, "text", { x: x.at(tick), y: 352, "text-anchor": "middle" }, show(tick));
  }
  for (const tick of y.ticks) {
    draw(svg, "line", { class: "grid", x1: 80, x2: 625, y1: y.at(tick), y2: y.at(tick) });
    draw(svg, "text", { x: 74, y: y.at(tick) + 4, "text-anchor": "end" }, show(tick));
  }
  draw(svg, "text", { x: 352, y: 374, "text-anchor": "middle" }, data.labels[0]);
  draw(svg, "text", { transform: "translate(14 172) rotate(-90)", "text-anchor": "middle" }, data.labels[1]);
  if (data.bound.length) {
    draw(svg, "polyline", { class: "bound", points: data.bound.map(([a, b]) => `${x.at(a)},${y.at(b)}`).join(" ") });
  }
  return data.points.map((point, index) => {
    const label = `Schedule ${point.number}: ${data.objectives.map((name, i) => `${name} ${show(point.score[i])}`).join(", ")}`;
    const dot = draw(svg, "circle", {
      class: "point", r: 5.5, role: "radio", "aria-label": label,
      cx: x.at(point.score[0]), cy: y.at(point.score[1]),
    });
    draw(dot, "title", {}, label);
    dot.addEventListener("click", () => select(index));
    dot.addEventListener("keydown", (event) => step(event, index));
    return dot;
  });
}

function step(event, index) {
  const last = data.points.length - 1;
  const target = {
    ArrowRight: index + 1, ArrowDown: index + 1, ArrowLeft: index - 1, ArrowUp: index - 1,
    Home: 0, End: last, Enter: index, " ": index,
  }[event.key];
  if (target === undefined) return;
  event.preventDefault();
  const next = Math.max(0, Math.min(last, target));
  select(next);
  dots[next].focus();
}

function longestOpen(start, end, closed) {
  const edges = [start, ...closed.filter(([from, to]) => from < end && to > start).flat(), end];
  let best = [start, start];
  for (let i = 0; i < edges.length; i += 2) {
    if (edges[i + 1] - edges[i] > best[1] - best[0]) best = [edges[i], edges[i + 1]];
  }
  return best;
}

function drawGantt(point) {
  const svg = byId("gantt"), height = 30;
  const left = 24 + 6.6 * Math.max(19, ...data.lanes.flat().map((lane) => (lane ? lane.name.length : 0)));
  const lanes = new Map(), late = new Set(point.late.map((entry) => entry.job));
  for (const [, stage, machine] of point.operations) {
    const key = `${stage} ${machine}`;
    if (!lanes.has(key)) lanes.set(key, { stage, machine, y: lanes.size * height, jobs: 0 });
    lanes.get(key).jobs += 1;
  }
  const longest = Math.max(...[...lanes.values()].map((lane) => lane.jobs));
  const width = Math.max(svg.parentNode.clientWidth - 2, 700, left + 16 * longest);
  const bottom = lanes.size * height + 14, horizon = point.makespan || 1;
  const x = (time) => left + ((time - data.origin) / (horizon - data.origin)) * (width - left - 25);
  svg.replaceChildren();
  svg.setAttribute("width", width);
  svg.setAttribute("height", bottom + 40);
  for (const tick of ticks(data.origin, horizon, width / 110)) {
    draw(svg, "line", { class: "grid", x1: x(tick), x2: x(tick), y1: 0, y2: bottom });
    draw(svg, "text", { x: x(tick), y: bottom + 15, "text-anchor": "middle" }, show(tick));
  }
  draw(svg, "text", { x: left, y: bottom + 34 }, data.axis);
  let above;
  for (const { stage, machine, y } of lanes.values()) {
    draw(svg, "text", { x: left - 8, y: y + 19, "text-anchor": "end" }, data.lanes[stage][machine].name);
    if (y && stage !== above) draw(svg, "line", { class: "divider", x1: 0, x2: width, y1: y, y2: y });
    above = stage;
  }
  for (const [job, stage, machine, setupStart, setupEnd, start, end] of point.operations) {
    const { y } = lanes.get(`${stage} ${machine}`), name = data.jobs[job], room = x(end) - x(start);
    draw(svg, "rect", { class: "setup", x: x(setupStart), y: y + 10, width: x(setupEnd) - x(setupStart), height: 10 });
    const details = data.details[job].map((text, i) => text && `\n${data.headings[i]}: ${text}`).join("");
    const kind = late.has(job) ? "late" : "on-time";
    const bar = draw(svg, "rect", { class: kind, x: x(start), y: y + 3, width: room, height: 24 });
    draw(bar, "title", {}, `${name}: setup from ${show(setupStart)}, runs ${show(start)} to ${show(end)}${details}`);
    const [left, right] = longestOpen(start, end, data.lanes[stage][machine].closed).map(x);
    const fits = Math.floor((right - left) / 6);  // the end of a name is what tells jobs apart
    const label = name.length <= fits ? name : fits >= 3 ? `…${name.slice(1 - fits)}` : "";
    if (label) draw(svg, "text", { class: "name", x: (left + right) / 2, y: y + 19, "text-anchor": "middle" }, label);
  }
  for (const { stage, machine, y } of lanes.values()) {  // over the bars, so that paused work shows as paused
    for (const [from, to] of data.lanes[stage][machine].closed.filter(([from]) => from < horizon)) {
      draw(svg, "rect", { class: "closed", x: x(from), y, width: x(Math.min(to, horizon)) - x(from), height });
    }
  }
  if (data.now !== null) draw(svg, "line", { class: "now", x1: x(data.now), x2: x(data.now), y1: 0, y2: bottom });
  for (const { job, stage, machine, by, untilTime } of point.delays) {
    const { y } = lanes.get(`${stage} ${machine}`);
    const bar = draw(svg, "rect", { class: "delay", x: x(untilTime - by), y: y + 12, width: x(by) - x(0), height: 6 });
    draw(bar, "title", {}, `${data.jobs[job]}: held back by ${show(by)}`);
  }
  for (const entry of point.late) {
    const mark = draw(svg, "path", { class: "late", d: `M${x(Math.max(entry.dueTime, data.origin)) - 4} ${bottom - 10}h8l-4 9z` });
    draw(mark, "title", {}, `${data.jobs[entry.job]} was due at ${entry.due}`);
  }
}

function fill(id, rows) {
  byId(id).replaceChildren();
  for (const texts of rows) {
    const row = byId(id).insertRow();
    for (const text of texts) row.insertCell().textContent = text;
  }
}

function select(index) {
  const point = data.points[index];
  dots.forEach((dot, i) => {
    dot.setAttribute("aria-checked", i === index);
    dot.setAttribute("tabindex", i === index ? 0 : -1);
  });
  for (const key of ["cx", "cy"]) ring.setAttribute(key, dots[index].getAttribute(key));
  byId("title").textContent = `Schedule ${point.number}`;
  for (const key of ["makespan", "tardiness", "setup", "saved"]) byId(key).textContent = show(point[key]);
  byId("finish").textContent = point.finish && `done by ${point.finish}`;
  const count = point.late.length;
  byId("late-count").textContent = count === 1 ? "1 late job" : `${count || "No"} late jobs`;
  byId("late-box").hidden = !count;
  fill("late", point.late.map((entry) => [data.jobs[entry.job], entry.due, entry.end, show(entry.by), ...data.details[entry.job]]));
  byId("delay-box").hidden = byId("delay-key").hidden = !point.delays.length;
  fill("delays", point.delays.map((entry) => [data.jobs[entry.job], data.stages[entry.stage], show(entry.by), entry.until]));
  document.querySelectorAll(".objective dd").forEach((cell, i) => (cell.textContent = show(point.score[i])));
  const link = byId("download");
  URL.revokeObjectURL(link.href);
  link.href = URL.createObjectURL(new Blob([point.csv], { type: "text/csv" }));
  link.download = `schedule-${point.number}.csv`;
  drawGantt(point);
}

const dots = drawFront();
const ring = draw(byId("front"), "circle", { class: "ring", r: 7.5, "aria-hidden": true });  // above close neighbours
select(data.selected);
