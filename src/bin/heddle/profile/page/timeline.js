// Draws waits on a canvas, one lane a thread. Times are nanoseconds from the start of the run.

const LANE_HEIGHT = 22;
const AXIS_HEIGHT = 24;
const BAR_INSET = 4;
const MAX_LANES = 200;
// Only the longest waits in view get a line to their cause; more would hide the bars.
const MAX_LINES = 50;
const MIN_DRAG_PIXELS = 4;
const MIN_SPAN = 100;

function formatTime(ns, figures = 3) {
  const [size, unit] = [[1e9, "s"], [1e6, "ms"], [1e3, "µs"]].find(([size]) => ns >= size) ?? [];
  if (!size) return `${Math.round(ns)} ns`;
  const digits = Math.floor(Math.log10(ns / size)) + 1;
  return `${(ns / size).toFixed(Math.max(0, figures - digits))} ${unit}`;
}

// Adds up the durations of the waits that `keyOf` puts together, and returns the largest first.
function rankBy(waits, keyOf, durationOf) {
  const groups = new Map();
  for (const wait of waits) {
    const key = keyOf(wait);
    if (!groups.has(key)) groups.set(key, { wait, count: 0, total: 0 });
    groups.get(key).count += 1;
    groups.get(key).total += durationOf(wait);
  }
  return [...groups.values()].sort((a, b) => b.total - a.total);
}

class Timeline {
  // `onView()` follows each change of view, and `onPoint(wait, event)` each move of the pointer.
  constructor(canvas, elapsed, { onView, onPoint }) {
    Object.assign(this, { canvas, elapsed, onView, onPoint });
    Object.assign(this, { from: 0, to: elapsed, waits: [], visible: [], lanes: new Map() });
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.drag = [event.offsetX, event.offsetX];
    };
    canvas.onpointermove = (event) => this.move(event);
    canvas.onpointerup = () => this.release();
    canvas.onpointerleave = canvas.onpointercancel = (event) => {
      this.drag = undefined;
      this.point(undefined, event);
    };
    addEventListener("resize", () => this.draw());
    matchMedia("(prefers-color-scheme: dark)").onchange = () => this.draw();
  }

  // `waits` come longest first. Those for `chosen`, if there is one, stand out from the rest.
  show(waits, chosen) {
    const busiest = rankBy(waits, (wait) => wait.waiter.thread, (wait) => wait.end - wait.start);
    const threads = new Set(busiest.map(({ wait }) => wait.waiter.thread));
    for (const wait of waits) if (wait.cause) threads.add(wait.cause.thread);
    const shown = [...threads].slice(0, MAX_LANES).sort((a, b) => a.pid - b.pid || a.id - b.id);
    this.lanes = new Map(shown.map((thread, index) => [thread, index]));
    Object.assign(this, { waits, chosen, hiddenThreads: threads.size - shown.length });
    this.view(this.from, this.to);
  }

  view(from, to) {
    const span = Math.min(Math.max(to - from, MIN_SPAN), this.elapsed);
    this.from = Math.min(Math.max(from, 0), this.elapsed - span);
    this.to = this.from + span;
    this.visible = this.waits.filter((wait) => wait.end >= this.from && wait.start <= this.to);
    this.draw();
    this.onView();
  }

  // Moves each edge of the view by a share of its width.
  nudge(left, right) {
    const span = this.to - this.from;
    this.view(this.from + left * span, this.to + right * span);
  }

  isChosen(wait) {
    return !this.chosen || wait.subject === this.chosen;
  }

  x(time) {
    const share = Math.min(Math.max((time - this.from) / (this.to - this.from), 0), 1);
    return this.left + share * (this.width - this.left);
  }

  time(x) {
    return this.from + ((x - this.left) / (this.width - this.left)) * (this.to - this.from);
  }

  top(thread) {
    return AXIS_HEIGHT + this.lanes.get(thread) * LANE_HEIGHT;
  }

  move(event) {
    if (this.drag) {
      this.drag[1] = event.offsetX;
      this.draw();
      return;
    }
    const lane = Math.floor((event.offsetY - AXIS_HEIGHT) / LANE_HEIGHT);
    const [from, to] = [this.time(event.offsetX - 1), this.time(event.offsetX + 1)];
    const isUnder = (wait) =>
      wait.start <= to && wait.end >= from && this.lanes.get(wait.waiter.thread) === lane;
    this.point(event.offsetX < this.left ? undefined : this.visible.find(isUnder), event);
  }

  point(wait, event) {
    this.onPoint(wait, event);
    if (wait === this.pointed) return;
    this.pointed = wait;
    this.draw();
  }

  release() {
    const [left, right] = (this.drag ?? [0, 0]).sort((a, b) => a - b);
    this.drag = undefined;
    if (right - left >= MIN_DRAG_PIXELS) this.view(this.time(left), this.time(right));
    else this.draw();
  }

  draw() {
    const { canvas } = this;
    this.height = AXIS_HEIGHT + this.lanes.size * LANE_HEIGHT;
    canvas.style.height = `${this.height}px`;
    this.width = canvas.clientWidth;
    canvas.width = this.width * devicePixelRatio;
    canvas.height = this.height * devicePixelRatio;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "12px system-ui, sans-serif";
    pen.textBaseline = "middle";
    const style = getComputedStyle(canvas);
    const colour = (name) => style.getPropertyValue(`--${name}`);

    this.drawLanes(pen, colour);
    this.drawAxis(pen, colour);
    const drawn = this.visible.filter((wait) => this.lanes.has(wait.waiter.thread));
    const chosen = drawn.filter((wait) => this.isChosen(wait));
    pen.globalAlpha = 0.2;
    for (const wait of drawn) if (!this.isChosen(wait)) this.drawBar(pen, wait);
    pen.globalAlpha = 1;
    for (const wait of chosen) this.drawBar(pen, wait);

    pen.strokeStyle = pen.fillStyle = colour("ink");
    pen.globalAlpha = this.pointed ? 0.15 : 0.6;
    for (const wait of chosen.slice(0, MAX_LINES)) this.drawCause(pen, wait);
    pen.globalAlpha = 1;
    if (this.pointed) {
      pen.lineWidth = 2;
      pen.strokeRect(...this.box(this.pointed));
      this.drawCause(pen, this.pointed);
    }
    if (this.drag) {
      pen.globalAlpha = 0.15;
      pen.fillRect(this.drag[0], 0, this.drag[1] - this.drag[0], this.height);
    }
  }

  drawLanes(pen, colour) {
    const widths = [...this.lanes.keys()].map((thread) => pen.measureText(thread.name).width);
    this.left = Math.min(Math.max(0, ...widths) + 16, this.width / 3);
    for (const [thread, index] of this.lanes) {
      const top = this.top(thread);
      pen.fillStyle = colour(index % 2 ? "paper" : "wash");
      pen.fillRect(0, top, this.width, LANE_HEIGHT);
      pen.fillStyle = colour("ink");
      pen.fillText(thread.name, 6, top + LANE_HEIGHT / 2, this.left - 12);
    }
  }

  drawAxis(pen, colour) {
    const rough = ((this.to - this.from) * 100) / (this.width - this.left);
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
    for (let time = Math.ceil(this.from / step) * step; time < this.to; time += step) {
      // Enough figures to tell one tick from the next.
      const figures = Math.floor(Math.log10(time || 1)) - Math.floor(Math.log10(step)) + 1;
      pen.fillStyle = colour("rule");
      pen.fillRect(this.x(time), 4, 1, this.height);
      pen.fillStyle = colour("faint");
      pen.fillText(time ? formatTime(time, figures) : "0", this.x(time) + 4, AXIS_HEIGHT / 2);
    }
  }

  box(wait) {
    const left = this.x(wait.start);
    const width = Math.max(this.x(wait.end) - left, 1);
    return [left, this.top(wait.waiter.thread) + BAR_INSET, width, LANE_HEIGHT - 2 * BAR_INSET];
  }

  drawBar(pen, wait) {
    pen.fillStyle = wait.subject.colour;
    pen.fillRect(...this.box(wait));
  }

  // A holder is known for the start of a wait, and a signaller for its end.
  drawCause(pen, wait) {
    if (!this.lanes.has(wait.cause?.thread)) return;
    const x = this.x(wait.subject.isLock ? wait.start : wait.end);
    const [from, to] = [wait.cause, wait.waiter].map(
      ({ thread }) => this.top(thread) + LANE_HEIGHT / 2,
    );
    pen.beginPath();
    pen.moveTo(x, from);
    pen.lineTo(x, to);
    pen.stroke();
    pen.beginPath();
    pen.arc(x, from, 2.5, 0, 2 * Math.PI);
    pen.fill();
  }
}

