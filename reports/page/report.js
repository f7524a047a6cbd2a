// What the reader has chosen, and the controls that change it.
const PRINT_WIDTHS = { front: 380, gantt: 860 }, MOST_MATCHES = 24, FIRST_LATE = 100, DEEPEST_ZOOM = 5000, FEW_CREWS = 4;
const whole = [data.origin, Math.max(...data.points.map((point) => point.makespan)) || 1];
const state = { selected: data.selected, other: null, job: null, found: null, byFamily: false, view: whole };
let isPrinting = false, nextFrame = null, drawnWidth = null;

const widthFor = (id, printed) => (isPrinting ? printed : Math.max(byId(id).parentNode.clientWidth, 240));

function drawCharts() {
  cancelAnimationFrame(nextFrame);
  const [since, until] = state.view, room = whole[1] - whole[0] - (until - since);
  for (const [id, index] of [["gantt", state.selected], ["other-gantt", state.other]]) {
    if (index !== null) drawGantt(byId(id), opened(index), widthFor(id, PRINT_WIDTHS.gantt), state);
  }
  byId("view").textContent = `${moment(since)} to ${moment(until)}`;
  byId("pan").disabled = byId("zoom-out").disabled = byId("zoom-all").disabled = room <= 0;
  byId("pan").value = room > 0 ? (since - whole[0]) / room : 0;
}

function drawAll() {
  drawnWidth = document.body.clientWidth;
  if (!byId("front").closest("[hidden]")) drawFront(widthFor("front", PRINT_WIDTHS.front), state, (selected) => choose({ selected }));
  drawCharts();
}

function choose(changes) {
  Object.assign(state, changes);
  const point = opened(state.selected);
  byId("choice").value = state.selected;
  showFacts(point);
  showComparison(point, state.other === null ? null : opened(state.other));
  showJob(point, state.job);
  showLate(point, FIRST_LATE);
  showLoads(point);
  showChosenLists();
  drawAll();
}

function showChosenLists() {
  const track = byId("machine").value;
  showLists(opened(state.selected), track === "all" ? machineTracks : [+track]);
  const crew = byId("crew").value;
  showCrewLists(opened(state.selected), crew === "all" ? data.crews.keys() : [+crew]);
}

function look(since, span) {
  const all = whole[1] - whole[0], from = Math.max(whole[0], Math.min(since, whole[1] - span));
  state.view = span >= all * 0.999 ? whole : [from, from + span];
  cancelAnimationFrame(nextFrame);
  nextFrame = requestAnimationFrame(drawCharts);
}

const viewSpan = () => state.view[1] - state.view[0];
const move = (time) => look(state.view[0] + time, viewSpan());

function zoom(factor, around = state.view[0] + viewSpan() / 2) {
  const span = Math.max(viewSpan() * factor, (whole[1] - whole[0]) / DEEPEST_ZOOM);
  look(around - ((around - state.view[0]) * span) / viewSpan(), span);
}

function zoomToJob() {
  const routes = [state.selected, state.other ?? state.selected].flatMap((i) => opened(i).routes[state.job]);
  const since = Math.min(...routes.map((op) => op.setupStart));
  const span = Math.max(...routes.map((op) => op.end - since), (whole[1] - whole[0]) / DEEPEST_ZOOM);
  look(since - 0.1 * span, 1.2 * span);
}

function follow(job, found = job === null ? null : [job]) {
  Object.assign(state, { job, found: found && new Set(found) });
  showJob(opened(state.selected), job);
  drawCharts();
}

// The job's story opens above the chart, which must not jump from under the pointer.
function followInPlace(job) {
  const top = () => byId("gantt").getBoundingClientRect().top, before = top();
  follow(job === state.job ? null : job);
  scrollBy(0, top() - before);
}

// By its name, or by any part of its name or details.
function find() {
  const fold = (text) => text.normalize("NFKC").toLowerCase(), typed = byId("find").value.trim(), wanted = fold(typed);
  const jobs = [...data.jobs.keys()], matches = byId("matches");
  const found = jobs.filter((job) => [data.jobs[job], ...data.details[job]].some((text) => fold(text).includes(wanted)));
  const named = jobs.find((job) => data.jobs[job] === typed) ?? jobs.find((job) => fold(data.jobs[job]) === wanted);
  const only = wanted ? named ?? (found.length === 1 ? found[0] : null) : null;
  matches.replaceChildren();
  if (!wanted || only !== null) return follow(only);
  draw(matches, "span", {}, found.length ? `${counted(found.length, "job")}:` : "No job has that name or detail.");
  for (const job of found.slice(0, MOST_MATCHES)) jobButton(matches, job);
  if (found.length > MOST_MATCHES) draw(matches, "span", {}, "…");
  follow(null, found.length ? found : null);
}

data.points.forEach((point, value) => {
  for (const id of ["choice", "other"]) draw(byId(id), "option", { value }, `${point.number}: ${describe(point)}`);
});
machineTracks.forEach((value) => draw(byId("machine"), "option", { value }, trackName(value)));
draw(byId("machine"), "option", { value: "all" }, "All machines");
data.crews.forEach(({ name }, value) => draw(byId("crew"), "option", { value }, name));
draw(byId("crew"), "option", { value: "all" }, "All crews").selected = data.crews.length <= FEW_CREWS;
for (const [name, colour] of data.families) {
  const key = draw(byId("family-keys"), "span", { class: "entry" });
  draw(key, "span", { class: "key" }).style.background = colour;
  key.append(name);
}

const on = (id, event, act) => byId(id).addEventListener(event, ({ target }) => act(target.value));
on("choice", "change", (value) => choose({ selected: +value }));
on("other", "change", (value) => choose({ other: value === "" ? null : +value }));
for (const id of ["machine", "crew"]) on(id, "change", showChosenLists);
on("find", "input", find);
on("zoom-in", "click", () => zoom(0.5));
on("zoom-out", "click", () => zoom(2));
on("zoom-all", "click", () => look(whole[0], Infinity));
on("zoom-job", "click", zoomToJob);
on("pan", "input", (value) => look(whole[0] + value * (whole[1] - whole[0] - viewSpan()), viewSpan()));
on("forget", "click", () => {
  byId("find").value = "";
  find();
});
on("all-late", "click", () => showLate(opened(state.selected), Infinity));
on("download", "click", () => download(data.points[state.selected], "csv"));
on("download-xlsx", "click", () => download(data.points[state.selected], "xlsx"));
on("colour", "change", (value) => {
  byId("lateness-keys").hidden = state.byFamily = value === "family";
  byId("family-keys").hidden = !state.byFamily;
  drawCharts();
});
for (const id of ["gantt", "other-gantt"]) steerGantt(byId(id), { move, zoom, follow: followInPlace });
document.addEventListener("click", ({ target }) => {
  if (!target.matches("button.job")) return;
  follow(+target.dataset.job);
  byId("machines").scrollIntoView();
});
addEventListener("resize", () => document.body.clientWidth !== drawnWidth && drawAll());
for (const event of ["beforeprint", "afterprint"]) {
  addEventListener(event, () => {
    isPrinting = event === "beforeprint";
    showLate(opened(state.selected), Infinity);
    drawAll();
  });
}
choose({});
