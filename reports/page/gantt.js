// The Gantt chart. It draws only what is in view, so zooming in also makes it quicker.
const TRACK = 26, STAGE = 20, AXIS = 34, MARGIN = 30, LETTER = 6.2, STRIPE = 14;  // pixels
const MOST_STRIPES = 30;  // a larger batch gets thinner ones
const MANY = 1500;  // operations
const familyLooks = data.families.map(([, fill, ink]) => ({ fill, ink })), NO_FAMILY = { fill: "#777", ink: "#fff" };

// The stretches of a time in which the track's machine works.
function openSpans(track, start, end) {
  const pauses = data.tracks[track].closed.filter(([from, to]) => from < end && to > start);
  const edges = [start, ...pauses.flat(), end], spans = [];
  for (let i = 0; i < edges.length; i += 2) if (edges[i + 1] > edges[i]) spans.push([edges[i], edges[i + 1]]);
  return spans;
}

// A crew's bar for a batch counts the other jobs.
function barLabel({ job, step }, pixels, others = 0) {
  const name = data.jobs[job] + (others ? `+${others}` : ""), rest = name.slice(data.prefix.length);
  const fits = (text) => LETTER * (text.length + text.replace(/[\0-\u2e7f]/g, "").length) <= pixels;
  const end = name.slice(1 - Math.floor(pixels / LETTER));
  const texts = [name, `…${rest}`, rest], numbered = data.hasRoutes && !others ? texts.map((text) => `${text}/${step}`) : [];
  return [...numbered, ...texts].find(fits) ?? (pixels > 5 * LETTER && fits(`…${end}`) ? `…${end}` : "");
}

function tooltip(op) {
  const details = detailsOf(op).map((text, i) => text && `\n${data.headings[i]}: ${text}`).join("");
  const ruled = (op.leave > op.end ? `\nholds the machine until ${moment(op.leave)}` : "") + (op.mates && `\nin a batch with ${op.mates}`);
  return `${data.jobs[op.job]}${data.namesSteps ? `, step ${op.step},` : ""} on ${trackName(op.track)}\n${moment(op.start)} to ${moment(op.end)}${ruled}${details}`;
}

const taskTooltip = ({ track, since, until, purpose, ops }) => (
  `${trackName(track)}: ${purpose} of ${ops.map((op) => data.jobs[op.job]).join(", ")} on ${trackName(ops[0].track)}\n${moment(since)} to ${moment(until)}`);

function drawGantt(svg, point, width, state) {
  const [since, until] = state.view;
  const left = Math.min(width / 4, 16 + 7 * Math.max(4, ...data.tracks.map((track) => track.name.length)));
  const perTime = (width - left - MARGIN) / (until - since);
  const x = (time) => left + (Math.max(since, Math.min(until, time)) - since) * perTime;
  const tops = [], heights = data.tracks.map((track) => Math.max(TRACK, 5 + STRIPE * Math.min(track.stripes, MOST_STRIPES)));
  let bottom = AXIS;
  data.tracks.forEach((track, i) => {
    tops.push((bottom += track.stage === data.tracks[i - 1]?.stage ? 0 : STAGE));
    bottom += heights[i];
  });
  const layers = document.createElementNS(svg.namespaceURI, "g");
  const [back, bars, front] = [0, 1, 2].map(() => draw(layers, "g"));
  const box = (layer, kind, from, to, y, height) => (to < since || from > until ? null
    : draw(layer, "rect", { class: kind, x: x(from), y, width: x(to) - x(from), height }));
  // The top and the height of a bar. The jobs of a batch share one, in stripes.
  const band = ({ track, stripe = 0, stripes = 1 }) => [tops[track] + 2 + (stripe * (heights[track] - 5)) / stripes, (heights[track] - 5) / stripes];
  const middle = (op) => band(op)[0] + band(op)[1] / 2;
  // The open stretches of a time on a machine, with a thin line through each pause.
  const stretches = (track, start, end, y, faded) => {
    const spans = openSpans(track, start, end);
    spans.forEach(([, to], i) => to < end && box(bars, `paused${faded}`, to, spans[i + 1]?.[0] ?? end, y - 0.5, 2));
    return spans;
  };
  const name = (op, spans, [y, height], faded, fill, others) => {
    const [from, to] = spans.map((span) => span.map(x)).reduce((a, b) => (b[1] - b[0] > a[1] - a[0] ? b : a), [0, 0]);
    const label = to - from >= LETTER && height >= 9 && barLabel(op, to - from, others);
    if (label) draw(front, "text", { class: `name${faded}`, x: (from + to) / 2, y: y + height / 2 + 3.5, fill }, label);
  };
  const fading = (ops) => (state.found && !ops.some((op) => state.found.has(op.job)) ? " faded" : "");

  data.tracks.forEach((track, i) => {
    for (const [from, to] of track.closed) box(back, "closed", from, to, tops[i], heights[i]);
    draw(draw(front, "text", { x: 8, y: tops[i] + heights[i] / 2 + 4 }, cut(track.name, Math.floor((left - 10) / 6.6))), "title", {}, trackName(i));
    if (track.stage === data.tracks[i - 1]?.stage) return;
    draw(back, "line", { class: "divider", x1: 0, x2: width, y1: tops[i] - STAGE + 1, y2: tops[i] - STAGE + 1 });
    draw(front, "text", { class: "stage", x: 0, y: tops[i] - 4 }, cut(groups[track.stage].name, Math.floor(width / 8)));
  });
  const ticks = momentTicks(since, until, (width - left - MARGIN) / 70);
  drawTimeTicks(back, ticks, x, AXIS, bottom + 12, 0);
  drawTimeTicks(back, ticks, x, 0, 0, bottom + 12);

  // Bars too thin to point at are one path of each colour, which keeps a thousand jobs quick.
  const operations = new Map(), tasks = new Map(), slivers = new Map();
  const addBar = (op, kind, [from, to], [y, height], fill = "") => {
    if ((to - from) * perTime < 4 && point.ops.length > MANY) {
      const key = `${kind}|${fill}`;
      slivers.set(key, `${slivers.get(key) ?? ""}M${x(from)} ${y}H${x(to)}v${height}H${x(from)}z`);
      return null;
    }
    const bar = box(bars, kind + ((to - from) * perTime < 3 ? " thin" : ""), from, to, y, height);
    if (bar) operations.set(bar, op);
    if (bar && fill) bar.style.fill = fill;
    return bar;
  };
  for (const op of point.ops) {
    if (op.leave < since || op.setupStart - op.held > until) continue;
    const isLate = point.lateness.has(op.job), faded = fading([op]), look = state.byFamily && (familyLooks[op.family] ?? NO_FAMILY);
    const own = band(op), axis = middle({ track: op.track });
    if (op.held) box(bars, "delay", op.heldUntil - op.held, op.heldUntil, axis - 2.5, 6);
    if ((op.setupEnd - op.setupStart) * perTime > 1.5) {
      for (const span of stretches(op.track, op.setupStart, op.setupEnd, axis, faded)) box(bars, `setup${faded}`, ...span, axis - 4.5, 10);
    }
    if (op.leave > op.end) addBar(op, `held${faded}`, [op.end, op.leave], own);
    const spans = stretches(op.track, op.start, op.end, middle(op), faded);
    for (const span of spans) {
      if (!addBar(op, (isLate ? "late" : "on-time") + faded, span, own, look ? look.fill : "")) continue;
      if (look && isLate) box(bars, `late-mark${faded}`, ...span, own[0] + own[1] - (op.stripes > 1 ? 3 : 1), 3);
      if (op.stripe === 1) box(front, `batch${state.found ? " faded" : ""}`, ...span, ...band({ track: op.track }));
    }
    name(op, spans, own, faded, look ? look.ink : "#fff");
  }
  for (const task of point.tasks) {
    if (task.until < since || task.since > until) continue;
    const [op] = task.ops, faded = fading(task.ops), spans = stretches(op.track, task.since, task.until, middle(task), faded);
    for (const span of spans) tasks.set(addBar(op, `crew${faded}`, span, band(task)), task);
    name(op, spans, band(task), faded, "#000", task.ops.length - 1);
  }

  for (const [key, d] of slivers) draw(bars, "path", { class: key.split("|")[0], d }).style.fill = key.split("|")[1];

  const isInView = (time) => time >= since && time <= until;
  const rule = (kind, time) => isInView(time) && draw(front, "line", { class: kind, x1: x(time), x2: x(time), y1: AXIS, y2: bottom + 12 });
  if (data.now !== null) rule("now", data.now);
  for (const [job] of point.late) {
    const due = Math.max(data.due[job], data.origin);
    if (!isInView(due)) continue;
    const mark = draw(front, "path", { class: "late", d: `M${x(due) - 4} ${bottom + 2}h8l-4 9z` });
    draw(mark, "title", {}, `${data.jobs[job]} was due at ${moment(data.due[job])}`);
  }
  data.deadlines.forEach((time, job) => {
    if (time === null || !isInView(time)) return;
    const mark = draw(front, "path", { class: "deadline-mark", d: `M${x(time)} ${bottom + 1}l4 5l-4 5l-4 -5z` });
    draw(mark, "title", {}, `${data.jobs[job]} must be complete by ${moment(time)}`);
  });
  // From the edge of one bar that faces the next, whose track may be above, below or the same.
  const join = (kind, from, to) => {
    const leaves = Math.min(from.leave, to.start);  // with transfer lots, the two overlap
    if (leaves > until || to.start < since) return;
    const side = Math.sign(to.track - from.track) / 2;
    draw(front, "line", { class: kind, x1: x(leaves), y1: middle(from) + side * band(from)[1], x2: x(to.start), y2: middle(to) - side * band(to)[1] });
  };
  if (state.job !== null) {
    const route = point.routes[state.job], deadline = data.deadlines[state.job] ?? null;
    if (data.due[state.job] !== null) rule("due", data.due[state.job]);
    if (deadline !== null) rule("deadline", deadline);
    for (const other of data.after[state.job] ?? []) join("after", point.routes[other].at(-1), route[0]);
    route.forEach((op, i) => {
      box(front, "followed", op.start, op.end, ...band(op));
      if (i) join("route", route[i - 1], op);
    });
  }
  svg.setAttribute("viewBox", `0 0 ${width} ${bottom + 12 + AXIS}`);
  svg.replaceChildren(layers);
  svg.chart = { operations, tasks, perTime, timeAt: (pixel) => since + (pixel - left) / perTime };
}

// Dragging moves in time, the wheel with Ctrl zooms, and a click picks a job.
function steerGantt(svg, { move, zoom, follow }) {
  let drag = null;
  svg.addEventListener("pointerover", ({ target }) => {
    const op = svg.chart.operations.get(target), task = svg.chart.tasks.get(target);
    if (op && !target.firstChild) draw(target, "title", {}, task ? taskTooltip(task) : tooltip(op));
  });
  svg.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    drag = { x: event.clientX, op: svg.chart.operations.get(event.target), moved: false };
    svg.setPointerCapture(event.pointerId);
  });
  svg.addEventListener("pointermove", (event) => {
    if (!drag || (!drag.moved && Math.abs(event.clientX - drag.x) < 5)) return;
    move((drag.x - event.clientX) / svg.chart.perTime);
    drag = { x: event.clientX, moved: true };
  });
  svg.addEventListener("pointerup", () => {
    if (drag?.op) follow(drag.op.job);
    drag = null;
  });
  svg.addEventListener("pointercancel", () => (drag = null));
  svg.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const factor = 2 ** Math.max(-0.5, Math.min(0.5, event.deltaY / 100));
    zoom(factor, svg.chart.timeAt(event.clientX - svg.getBoundingClientRect().left));
  }, { passive: false });
}
