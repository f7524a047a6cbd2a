// The facts and tables of a schedule. On a phone, a row of a wide table becomes a card.

const ALWAYS_COMPARED = ["makespan", "late jobs", "tardiness", "setup time"];
const SHORT = 17;  // characters, like a date, that are kept on one line

// A cell is a text, or { job } for a name that can be followed, or a list of those.
function fillTable(body, rows, isMarked = () => false) {
  const headings = [...body.parentNode.tHead.rows[0].cells].map((cell) => cell.textContent);
  body.replaceChildren();
  rows.forEach((cells, i) => {
    const row = draw(body, "tr", isMarked(i) ? { class: "marked" } : {});
    cells.forEach((content, column) => {
      const cell = draw(row, "td", { "data-label": headings[column] });
      if (typeof content !== "string") return [content].flat().forEach(({ job }, k) => (cell.append(k ? ", " : ""), jobButton(cell, job)));
      cell.textContent = content;
      if (content.length <= SHORT) cell.className = "short";
    });
  });
}

const jobButton = (parent, job) => draw(parent, "button", { class: "job", "data-job": job }, data.jobs[job]);
const dueText = (job) => (data.due[job] === null ? "" : moment(data.due[job]));
const stepCell = (op) => (data.namesSteps ? [String(op.step)] : []);
const batchCell = (op) => (data.hasBatches ? [op.mates] : []);
const leaveCell = (op) => (data.hasBuffers ? [moment(op.leave)] : []);
// A step may have a family of its own.
const detailsOf = (op) => data.details[op.job].map((text, i) => (!i && data.headings[0] === "family" ? data.families[op.family]?.[0] ?? text : text));
const lengthOrBlank = (time) => (time ? length(time) : "");
// Only the first of a batch has its setup.
const setupOf = (point, op) => (op.stripe ? point.ops[point.ops.indexOf(op) - op.stripe] : op).setup;
const doneAt = (point, job) => point.routes[job].at(-1).end;

function showFacts(point) {
  byId("title").textContent = `Schedule ${point.number}`;
  for (const key of ["makespan", "tardiness", "setup"]) byId(key).textContent = length(point[key]);
  if (hasDates) byId("finish").textContent = moment(point.makespan);
  byId("late-jobs").textContent = `${number(point.late.length)} of ${number(data.jobs.length)}`;
  byId("saved-box").hidden = point.saved === null;
  byId("saved").textContent = length(point.saved ?? 0);
  document.querySelectorAll(".objective dd").forEach((cell, i) => (cell.textContent = scoreText(scoreOf(point.score)[i], i)));
}

function showLate(point, most) {
  byId("all-late").hidden = point.late.length <= most;
  byId("late-count").textContent = point.late.length ? counted(point.late.length, "late job") : "No late jobs";
  byId("late-box").hidden = !point.late.length;
  fillTable(byId("late"), point.late.slice(0, most).map(([job, by, why]) => (
    [{ job }, dueText(job), moment(doneAt(point, job)), length(by), ...data.details[job], why])));
  const held = point.ops.filter((op) => op.held);
  byId("delay-box").hidden = byId("delay-key").hidden = !held.length;
  fillTable(byId("delays"), held.map((op) => [{ job: op.job }, ...stepCell(op), trackName(op.track), length(op.held), moment(op.heldUntil)]));
}

function showLoads(point) {
  const percent = (share) => `${Math.round(100 * share)}%`, rows = byId("loads");
  byId("bottleneck").textContent = `The busiest is ${data.stages[point.bottleneck].name}: its machines work or set up `
    + `for ${percent(point.loads[point.bottleneck][4])} of their open time until the last job is done.`;
  fillTable(rows, point.loads.map(([, , , queue, share, held], stage) => (
    [`${data.stages[stage].name} (${data.stages[stage].machines})`, "", percent(share), ...(data.hasBuffers ? [percent(held)] : []), length(queue)]
  )), (stage) => stage === point.bottleneck);
  point.loads.forEach(([, setup, run, , share, held], stage) => {
    const meter = draw(rows.rows[stage].cells[1], "div", { class: "meter", "aria-hidden": true });
    for (const [kind, time] of [["on-time", run], ["setup", setup]]) {
      draw(meter, "span", { class: kind }).style.width = `${(100 * share * time) / (run + setup || 1)}%`;
    }
    if (held) draw(meter, "span", { class: "held" }).style.width = `${100 * held}%`;
  });
}

// What the rules ask of a job. The reason for its lateness may name its wait already.
function rulesText(point, job) {
  const deadline = data.deadlines[job] ?? null, after = (data.after[job] ?? []).map((other) => data.jobs[other]), wait = point.waits[job];
  return (deadline === null ? "" : ` Its deadline is ${moment(deadline)}.`) + (after.length ? ` It comes after ${after.join(", ")}.` : "")
    + (wait && !point.lateness.get(job)?.why.includes(wait) ? ` ${wait}` : "");
}

function showJob(point, job) {
  byId("job-box").hidden = job === null;
  if (job === null) return;
  const late = point.lateness.get(job), done = doneAt(point, job);
  const status = late ? `, ${length(late.by)} late. ${late.why}` : data.due[job] === null ? "." : ", on time.";
  byId("job-name").textContent = data.jobs[job];
  byId("job-details").textContent = data.details[job].map((text, i) => text && `${data.headings[i]}: ${text}`).filter(Boolean).join(" · ");
  byId("job-story").textContent = `${data.due[job] === null ? "Done" : `Due ${dueText(job)}; done`} ${moment(done)}${status}${rulesText(point, job)}`;
  fillTable(byId("route"), point.routes[job].map((op) => [
    ...stepCell(op), trackName(op.track), ...batchCell(op), moment(op.arrival), lengthOrBlank(op.queue), ...(data.namesWaits ? [op.otherWaits] : []),
    lengthOrBlank(setupOf(point, op)), moment(op.start), moment(op.end), ...leaveCell(op), lengthOrBlank(op.closed),
  ]));
}

function showLists(point, tracks) {
  byId("lists").replaceChildren();
  for (const track of tracks) {
    const list = byId("list-template").content.firstElementChild.cloneNode(true), ops = point.queues[track];
    const next = (op) => point.routes[op.job][op.turn + 1];
    list.querySelector("h3").textContent = `${trackName(track)}: ${counted(ops.length, data.hasRoutes ? "step" : "job")} in schedule ${point.number}`;
    fillTable(list.querySelector("tbody"), ops.map((op) => [
      { job: op.job }, ...stepCell(op), ...batchCell(op), op.setup ? moment(op.setupStart) : "", moment(op.start), moment(op.end), ...leaveCell(op),
      next(op) ? trackName(next(op).track) : "", dueText(op.job), point.lateness.has(op.job) ? "late" : "", ...detailsOf(op),
    ]), (i) => point.lateness.has(ops[i].job));
    byId("lists").append(list);
  }
}

function showCrewLists(point, crews) {
  byId("crew-lists").replaceChildren();
  for (const crew of crews) {
    const list = byId("crew-template").content.firstElementChild.cloneNode(true), { name, size } = data.crews[crew];
    const stage = data.stages.length + crew, firstTrack = data.tracks.findIndex((track) => track.stage === stage);
    const tasks = point.tasks.filter((task) => data.tracks[task.track].stage === stage);
    const isLate = (task) => task.ops.some((op) => point.lateness.has(op.job));
    list.querySelector("h3").textContent = `${name}, a crew of ${number(size)}: ${counted(tasks.length, "task")} in schedule ${point.number}`;
    fillTable(list.querySelector("tbody"), tasks.map((task) => [
      moment(task.since), moment(task.until), String(task.track - firstTrack + 1), trackName(task.ops[0].track),
      task.ops, task.ops.map((op) => op.step).join(", "), task.purpose, isLate(task) ? "late" : "",
    ]), (i) => isLate(tasks[i]));
    byId("crew-lists").append(list);
  }
}

function showComparison(point, other) {
  byId("comparison").hidden = byId("other-chart").hidden = byId("chart-name").hidden = !other;
  if (!other) return;
  const [first, second] = [point, other].map(({ number }) => `Schedule ${number}`);
  const row = (name, value, format, difference = format) => {
    const change = value(other) - value(point);
    return [name, format(value(point)), format(value(other)), change ? `${change > 0 ? "+" : "−"}${difference(Math.abs(change))}` : "same"];
  };
  document.querySelectorAll(".first-name").forEach((node) => (node.textContent = first));
  document.querySelectorAll(".second-name").forEach((node) => (node.textContent = second));
  fillTable(byId("differences"), [
    ...(data.objectives ?? []).flatMap(([name], i) => (
      kinds[i] !== "own" && ALWAYS_COMPARED.includes(name) ? [] : [row(name, (p) => scoreOf(p.score)[i], (value) => scoreText(value, i))])),
    row(hasDates ? "Finishes" : "Makespan", (p) => p.makespan, moment, length),
    row("Late jobs", (p) => p.late.length, number),
    row("Total tardiness", (p) => p.tardiness, length),
    row("Setup time", (p) => p.setup, length),
  ]);
  for (const [id, lateIn, notIn, change] of [["become-late", other, point, "late"], ["become-on-time", point, other, "on time"]]) {
    const jobs = lateIn.late.filter(([job]) => !notIn.lateness.has(job));
    byId(`${id}-count`).textContent = `${jobs.length ? counted(jobs.length, "job") : "No job"} become${jobs.length > 1 ? "" : "s"} ${change} in ${second.toLowerCase()}`;
    byId(id).parentNode.hidden = !jobs.length;
    fillTable(byId(id), jobs.map(([job, by]) => [{ job }, length(by), ...data.details[job]]));
  }
}
