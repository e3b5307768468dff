// Fills the page from its data. Strings from the program are only ever appended as text.

const PALETTE = ["#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const OTHER_LOCK = "#8c6d4f";
const NOT_A_LOCK = "#9aa5b1";
const MAX_PAIRS = 10;

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const formatCount = (count) => count.toLocaleString("en");
const counted = (count, noun) => `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

function label(subject, name = subject.name) {
  const swatch = element("span", "swatch");
  swatch.style.background = subject.colour;
  return element("span", "", swatch, name);
}

// A column is [title, class, function from an item to its cell]. Returns the items' rows.
function fillTable(table, columns, items) {
  const row = (tag, content) =>
    element("tr", "", ...columns.map((column) => element(tag, column[1], content(column))));
  const rows = items.map((item, index) => row("td", (column) => column[2](item, index)));
  if (rows.length) table.replaceChildren(row("th", (column) => column[0]), ...rows);
  else table.replaceChildren(element("tr", "", element("td", "hint", "None.")));
  return rows;
}

function siteList(title, sites, time, calls) {
  const items = sites.map((site) => {
    const figures = element("b", "", formatTime(site.totals[time]));
    const count = `${site.read ? " to read" : ""} in ${counted(site.totals[calls], "call")}`;
    const callers = site.callers.map((caller) => element("small", "", `from ${caller}`));
    const source = element("code", "", site.source ?? "");
    return element("div", "site", figures, `${count}: ${site.call}`, source, ...callers);
  });
  return items.length ? element("div", "", element("h3", "", title), ...items) : "";
}

function detailsRow(entry, columns) {
  const waiters = siteList("Waited", entry.waiters, "waited_ns", "contended");
  const holders = siteList("Held", entry.holders, "held_ns", "acquisitions");
  const cell = element("td", "", element("div", "sites", waiters, holders));
  cell.colSpan = columns;
  return element("tr", "details", cell);
}

let chosen;

// Opens a row, or closes it if it is open.
function choose(row, entry) {
  const wasOpen = row.ariaExpanded === "true";
  document.querySelector(".details")?.remove();
  document.querySelector("[aria-expanded=true]")?.setAttribute("aria-expanded", "false");
  chosen = wasOpen ? undefined : data.subjects[entry.subject];
  if (chosen) {
    row.ariaExpanded = "true";
    row.after(detailsRow(entry, row.cells.length));
    byId("all-kinds").checked ||= !chosen.isLock;
  }
  refreshTimeline();
}

function fillRanking(table, entries, ...moreColumns) {
  const columns = [
    ["#", "number", (_, index) => index + 1],
    ["Name", "", (entry) => label(data.subjects[entry.subject], entry.name)],
    ["Waited", "number", (entry) => formatTime(entry.totals.waited_ns)],
    ["Longest", "number", (entry) => formatTime(entry.totals.longest_wait_ns)],
    ...moreColumns,
  ];
  fillTable(table, columns, entries).forEach((row, index) => {
    row.tabIndex = 0;
    row.ariaExpanded = "false";
    row.onclick = () => choose(row, entries[index]);
    row.onkeydown = (event) => event.key === "Enter" && row.click();
  });
}

function describeView() {
  const { from, to, hiddenThreads } = timeline;
  const inView = timeline.visible.filter((wait) => timeline.isChosen(wait));
  const hidden = hiddenThreads ? `; ${hiddenThreads} threads that waited less have no lane` : "";
  byId("in-view").textContent =
    `${counted(inView.length, "wait")} in ${formatTime(to - from)}${hidden}`;
  const overlap = (wait) => Math.min(wait.end, to) - Math.max(wait.start, from);
  const columns = [
    ["Thread", "", ({ wait }) => wait.waiter.thread.name],
    ["Waited for", "", ({ wait }) => wait.cause?.thread.name ?? "no one thread"],
    ["On", "", ({ wait }) => label(wait.subject)],
    ["Waits", "number", ({ count }) => formatCount(count)],
    ["Time", "number", ({ total }) => formatTime(total)],
  ];
  const pairs = rankBy(inView, (wait) => wait.pair, overlap);
  fillTable(byId("pairs"), columns, pairs.slice(0, MAX_PAIRS));
}

function describeWait(wait, event) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !wait;
  if (!wait) return;
  const { waiter, cause, subject } = wait;
  tooltip.textContent =
    `${waiter.thread.name} waited ${formatTime(wait.end - wait.start)} for ${subject.name}` +
    `\n    in ${waiter.call}`;
  if (cause) {
    const verb = subject.isLock ? "held it" : "woke it";
    tooltip.append(`\n${cause.thread.name} ${verb}\n    in ${cause.call}`);
  }
  tooltip.style.left = "0";
  const room = innerWidth - tooltip.offsetWidth - 24;
  const fitsBelow = event.clientY + tooltip.offsetHeight + 24 < innerHeight;
  tooltip.style.left = `${Math.max(0, Math.min(event.clientX + 12, room))}px`;
  tooltip.style.top = `${event.clientY + (fitsBelow ? 20 : -20 - tooltip.offsetHeight)}px`;
}

function refreshTimeline() {
  const allKinds = byId("all-kinds").checked;
  timeline.show(waits.filter((wait) => allKinds || wait.subject.isLock), chosen);
}

for (const subject of data.subjects) subject.colour = subject.isLock ? OTHER_LOCK : NOT_A_LOCK;
data.locks.slice(0, PALETTE.length).forEach((entry, index) => {
  data.subjects[entry.subject].colour = PALETTE[index];
});

const party = ([thread, call]) => ({ thread: data.threads[thread], call: data.calls[call] });
const waits = data.timeline.map(([subject, start, duration, waiter, cause]) => ({
  subject: data.subjects[subject],
  start,
  end: start + duration,
  waiter: party(waiter),
  cause: cause && party(cause),
  pair: `${subject} ${waiter[0]} ${cause?.[0]}`,
}));
waits.sort((a, b) => b.end - b.start - (a.end - a.start));
const end = waits.reduce((latest, wait) => Math.max(latest, wait.end), data.elapsed);
const timeline = new Timeline(byId("timeline"), end, {
  onView: describeView,
  onPoint: describeWait,
});

document.title = `${data.command} · heddle profile`;
byId("command").textContent = data.command;
byId("summary").textContent = data.summary;
byId("caveats").append(...data.caveats.map((caveat) => element("li", "", caveat)));
fillRanking(
  byId("locks"),
  data.locks,
  ["Acquisitions", "number", (entry) => formatCount(entry.totals.acquisitions)],
  ["Contended", "number", (entry) => entry.percentContended],
  ["Held", "number", (entry) => formatTime(entry.totals.held_ns)],
);
fillRanking(
  byId("waits"),
  data.waits,
  ["Calls", "number", (entry) => formatCount(entry.totals.acquisitions)],
  ["Blocked", "number", (entry) => formatCount(entry.totals.contended)],
);

byId("earlier").onclick = () => timeline.nudge(-0.5, -0.5);
byId("later").onclick = () => timeline.nudge(0.5, 0.5);
byId("zoom-in").onclick = () => timeline.nudge(0.25, -0.25);
byId("zoom-out").onclick = () => timeline.nudge(-0.5, 0.5);
byId("whole").onclick = () => timeline.view(0, end);
byId("all-kinds").onchange = refreshTimeline;
byId("all-kinds").checked = !waits.some((wait) => wait.subject.isLock);
refreshTimeline();
