// The Gantt chart. It draws only what is in view, so zooming in also makes it quicker.
const TRACK = 26, STAGE = 20, AXIS = 34, MARGIN = 30, LETTER = 6.2;  // pixels
const MANY = 1500;  // operations
const familyLooks = data.families.map(([, fill, ink]) => ({ fill, ink })), NO_FAMILY = { fill: "#777", ink: "#fff" };

// The stretches of a time in which the track's machine works.
function openSpans(track, start, end) {
  const pauses = data.tracks[track].closed.filter(([from, to]) => from < end && to > start);
  const edges = [start, ...pauses.flat(), end], spans = [];
  for (let i = 0; i < edges.length; i += 2) if (edges[i + 1] > edges[i]) spans.push([edges[i], edges[i + 1]]);
  return spans;
}

function barLabel({ job, step }, pixels) {
  const name = data.jobs[job], rest = name.slice(data.prefix.length);
  const fits = (text) => LETTER * (text.length + text.replace(/[\0-\u2e7f]/g, "").length) <= pixels;
  const end = name.slice(1 - Math.floor(pixels / LETTER));
  const texts = [name, `…${rest}`, rest], numbered = data.hasRoutes ? texts.map((text) => `${text}/${step}`) : [];
  return [...numbered, ...texts].find(fits) ?? (pixels > 5 * LETTER && fits(`…${end}`) ? `…${end}` : "");
}

function tooltip(op) {
  const details = detailsOf(op).map((text, i) => text && `\n${data.headings[i]}: ${text}`).join("");
  return `${data.jobs[op.job]}${data.namesSteps ? `, step ${op.step},` : ""} on ${trackName(op.track)}\n${moment(op.start)} to ${moment(op.end)}${details}`;
}

function drawGantt(svg, point, width, state) {
  const [since, until] = state.view;
  const left = Math.min(width / 4, 16 + 7 * Math.max(4, ...data.tracks.map((track) => track.name.length)));
  const perTime = (width - left - MARGIN) / (until - since);
  const x = (time) => left + (Math.max(since, Math.min(until, time)) - since) * perTime;
  const tops = [];
  let bottom = AXIS;
  data.tracks.forEach((track, i) => {
    tops.push((bottom += track.stage === data.tracks[i - 1]?.stage ? 0 : STAGE));
    bottom += TRACK;
  });
  const layers = document.createElementNS(svg.namespaceURI, "g");
  const [back, bars, front] = [0, 1, 2].map(() => draw(layers, "g"));
  const box = (layer, kind, from, to, y, height) => (to < since || from > until ? null
    : draw(layer, "rect", { class: kind, x: x(from), y, width: x(to) - x(from), height }));

  data.tracks.forEach((track, i) => {
    for (const [from, to] of track.closed) box(back, "closed", from, to, tops[i], TRACK);
    draw(draw(front, "text", { x: 8, y: tops[i] + 17 }, cut(track.name, Math.floor((left - 10) / 6.6))), "title", {}, trackName(i));
    if (track.stage === data.tracks[i - 1]?.stage) return;
    draw(back, "line", { class: "divider", x1: 0, x2: width, y1: tops[i] - STAGE + 1, y2: tops[i] - STAGE + 1 });
    draw(front, "text", { class: "stage", x: 0, y: tops[i] - 4 }, cut(data.stages[track.stage].name, Math.floor(width / 8)));
  });
  const ticks = momentTicks(since, until, (width - left - MARGIN) / 70);
  drawTimeTicks(back, ticks, x, AXIS, bottom + 12, 0);
  drawTimeTicks(back, ticks, x, 0, 0, bottom + 12);

  // Bars too thin to point at are one path of each colour, which keeps a thousand jobs quick.
  const operations = new Map(), slivers = new Map();
  for (const op of point.ops) {
    if (op.end < since || op.setupStart - op.held > until) continue;
    const y = tops[op.track], isLate = point.lateness.has(op.job), faded = state.found && !state.found.has(op.job) ? " faded" : "";
    const look = state.byFamily && (familyLooks[op.family] ?? NO_FAMILY);
    if (op.held) box(bars, "delay", op.setupStart - op.held, op.setupStart, y + 10, 6);
    if (op.setup * perTime > 1.5) {
      for (const [from, to] of openSpans(op.track, op.setupStart, op.setupEnd)) box(bars, `setup${faded}`, from, to, y + 8, 10);
    }
    const spans = openSpans(op.track, op.start, op.end);
    let widest = [0, 0];
    spans.forEach(([from, to], i) => {
      if (i) box(bars, `paused${faded}`, spans[i - 1][1], from, y + 12, 2);
      const kind = (isLate ? "late" : "on-time") + faded;
      if ((to - from) * perTime < 4 && point.ops.length > MANY) {
        const key = `${kind}|${look ? look.fill : ""}`;
        slivers.set(key, `${slivers.get(key) ?? ""}M${x(from)} ${y + 2}H${x(to)}v21H${x(from)}z`);
        return;
      }
      const bar = box(bars, kind + ((to - from) * perTime < 3 ? " thin" : ""), from, to, y + 2, 21);
      if (!bar) return;
      operations.set(bar, op);
      if (look) bar.style.fill = look.fill;
      if (look && isLate) box(bars, `late-mark${faded}`, from, to, y + 22, 3);
      if (x(to) - x(from) > widest[1] - widest[0]) widest = [x(from), x(to)];
    });
    const label = widest[1] - widest[0] >= LETTER && barLabel(op, widest[1] - widest[0]);
    if (label) draw(front, "text", { class: `name${faded}`, x: (widest[0] + widest[1]) / 2, y: y + 16, fill: look ? look.ink : "#fff" }, label);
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
    if (from.end > until || to.start < since) return;
    const side = 10.5 * Math.sign(to.track - from.track);
    draw(front, "line", { class: kind, x1: x(from.end), y1: tops[from.track] + 12.5 + side, x2: x(to.start), y2: tops[to.track] + 12.5 - side });
  };
  if (state.job !== null) {
    const route = point.routes[state.job], deadline = data.deadlines[state.job] ?? null;
    if (data.due[state.job] !== null) rule("due", data.due[state.job]);
    if (deadline !== null) rule("deadline", deadline);
    for (const other of data.after[state.job] ?? []) join("after", point.routes[other].at(-1), route[0]);
    route.forEach((op, i) => {
      box(front, "followed", op.start, op.end, tops[op.track] + 2, 21);
      if (i) join("route", route[i - 1], op);
    });
  }
  svg.setAttribute("viewBox", `0 0 ${width} ${bottom + 12 + AXIS}`);
  svg.replaceChildren(layers);
  svg.chart = { operations, perTime, timeAt: (pixel) => since + (pixel - left) / perTime };
}

// Dragging moves in time, the wheel with Ctrl zooms, and a click picks a job.
function steerGantt(svg, { move, zoom, follow }) {
  let drag = null;
  svg.addEventListener("pointerover", ({ target }) => {
    const op = svg.chart.operations.get(target);
    if (op && !target.firstChild) draw(target, "title", {}, tooltip(op));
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
