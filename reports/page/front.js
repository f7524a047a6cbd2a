// The chart of the trade-off.
const kinds = data.objectives?.map(([, kind]) => kind) ?? ["length", "length"];
const scoreOf = (pair) => pair.map((value, i) => value * (kinds[i] === "length" ? data.unit ?? 1 : 1));
const scoreText = (value, i) => (kinds[i] === "length" ? length(value) : number(value));
const countTicks = (low, high, wanted) => plainTicks(low, high, wanted).filter(([value]) => Number.isInteger(value)).map(([value]) => [value, number(value)]);
const scoreTicks = (i) => ({ length: lengthTicks, count: countTicks })[kinds[i]] ?? plainTicks;

function describe(point) {
  if (data.objectives) return data.objectives.map(([name], i) => `${name} ${scoreText(scoreOf(point.score)[i], i)}`).join(", ");
  return `${hasDates ? "finishes" : "makespan"} ${moment(point.makespan)}, ${counted(point.late.length, "late job")}`;
}

function axisFor(values, from, to, ticksOf, wanted) {
  const least = Math.min(...values), most = Math.max(...values);
  const margin = (most - least) * 0.07 || Math.abs(most) * 0.05 || 1;
  const low = least - margin, high = most + margin;
  return {
    at: (value) => from + ((value - low) / (high - low)) * (to - from),
    ticks: ticksOf(least < 0 ? low : Math.max(low, 0), high, wanted),
  };
}

function drawFront(width, state, onChoose) {
  const svg = byId("front"), hadFocus = svg.contains(document.activeElement);
  const height = Math.min(360, 0.8 * width), left = 78, right = width - 22, bottom = height - 56;
  const scores = data.points.map((point) => scoreOf(point.score)), bound = data.bound.map(scoreOf);
  const [across, up] = [0, 1].map((i) => [...scores, ...bound].map((pair) => pair[i]));
  const x = axisFor(across, left, right, data.objectives ? scoreTicks(0) : momentTicks, (right - left) / 72);
  const y = axisFor(up, bottom, 8, scoreTicks(1), 6);
  const labels = data.objectives?.map(([name]) => name) ?? [hasDates ? "the last job is done" : "makespan", "total tardiness"];
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  drawTimeTicks(svg, x.ticks, x.at, 8, bottom);
  for (const [value, text] of y.ticks) {
    draw(svg, "line", { class: "grid", x1: left, x2: right, y1: y.at(value), y2: y.at(value) });
    draw(svg, "text", { class: "end", x: left - 6, y: y.at(value) + 4 }, text);
  }
  draw(svg, "text", { class: "middle", x: (left + right) / 2, y: height - 6 }, labels[0]);
  draw(svg, "text", { class: "middle", transform: `translate(12 ${bottom / 2}) rotate(-90)` }, labels[1]);
  if (bound.length) draw(svg, "polyline", { class: "bound", points: bound.map(([a, b]) => `${x.at(a)},${y.at(b)}`).join(" ") });
  const spots = scores.map(([a, b]) => ({ cx: x.at(a), cy: y.at(b) }));
  const dots = data.points.map((point, index) => {
    const label = `Schedule ${point.number}: ${describe(point)}`, isChosen = index === state.selected;
    const dot = draw(svg, "circle", {
      class: "point", r: 5.5, ...spots[index], role: "radio", "aria-label": label,
      "aria-checked": isChosen, tabindex: isChosen ? 0 : -1,
    });
    draw(dot, "title", {}, label);
    return dot;
  });
  // Rings lie above close neighbours.
  if (state.other !== null) draw(svg, "circle", { class: "ring other", r: 7.5, ...spots[state.other], "aria-hidden": true });
  draw(svg, "circle", { class: "ring", r: 7.5, ...spots[state.selected], "aria-hidden": true });
  if (hadFocus) dots[state.selected].focus();
  svg.onclick = (event) => {  // the nearest point, since a finger is wider than a dot
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    const distances = spots.map(({ cx, cy }) => Math.hypot(cx - at.x, cy - at.y)), least = Math.min(...distances);
    if (dots.includes(event.target)) onChoose(dots.indexOf(event.target));
    else if (least < 30) onChoose(distances.indexOf(least));
  };
  svg.onkeydown = (event) => {
    const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1, Home: -Infinity, End: Infinity }[event.key];
    if (step === undefined) return;
    event.preventDefault();
    onChoose(Math.max(0, Math.min(dots.length - 1, state.selected + step)));
  };
}
