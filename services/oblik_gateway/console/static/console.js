// Every page works without this script. It adds live updates and a readout under each chart.
"use strict";

const REFRESH_MS = 2500;
// What the server last sent for each live part, so that an unchanged part is left alone.
const sent = new Map([...document.querySelectorAll("[data-live]")].map((part) => [part.id, part.innerHTML]));

function replace(part, fresh) {
  const focusable = () => [...part.querySelectorAll("a, summary, button, [tabindex]")];
  const focused = focusable().indexOf(document.activeElement);
  const open = [...part.querySelectorAll("details")].map((details) => details.open);
  const scrolled = [...part.querySelectorAll(".scroll")].map((box) => box.scrollLeft);
  part.replaceChildren(...fresh.childNodes);
  part.querySelectorAll("details").forEach((details, place) => (details.open = Boolean(open[place])));
  part.querySelectorAll(".scroll").forEach((box, place) => (box.scrollLeft = scrolled[place] || 0));
  focusable()[focused]?.focus({ preventScroll: true });
}

async function refresh() {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(30000) });
  // The session has ended.
  if (response.redirected) return location.assign(response.url);
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  for (const [id, before] of sent) {
    const part = document.getElementById(id);
    const fresh = page.getElementById(id);
    const selection = getSelection();
    const copying = !selection.isCollapsed && selection.containsNode(part, true);
    if (fresh && fresh.innerHTML !== before && !copying) {
      sent.set(id, fresh.innerHTML);
      replace(part, fresh);
    }
  }
}

async function keepFresh(button) {
  if (!document.hidden && button.getAttribute("aria-pressed") === "true") {
    const failed = await refresh().then(() => false, () => true);
    document.getElementById("offline").hidden = !failed;
  }
  setTimeout(keepFresh, REFRESH_MS, button);
}

const live = document.getElementById("live");
if (live) {
  live.hidden = false;
  live.addEventListener("click", () => live.setAttribute("aria-pressed", live.getAttribute("aria-pressed") !== "true"));
  setTimeout(keepFresh, REFRESH_MS, live);
}

for (const kind of ["pointerover", "focusin"]) {
  document.addEventListener(kind, ({ target }) => {
    const bar = target.closest?.(".bar");
    if (bar) bar.closest("figure").querySelector(".readout").textContent = bar.getAttribute("aria-label");
  });
}

// Cells pasted from a spreadsheet fill the hours from the one that has the focus.
document.querySelector(".hours")?.addEventListener("paste", (event) => {
  const cells = event.clipboardData.getData("text").replace(/\r?\n$/, "").split(/\t|\r?\n/);
  const inputs = [...event.currentTarget.elements];
  const rest = inputs.slice(inputs.indexOf(event.target));
  if (cells.length < 2) return;
  event.preventDefault();
  // Cells beyond the day's end gather in its last hour, and so are refused rather than lost.
  const surplus = cells.splice(rest.length - 1);
  (surplus.length ? [...cells, surplus.join("; ")] : cells).forEach((cell, place) => (rest[place].value = cell));
});

// A reload must not say "saved" again.
const address = new URL(location.href);
if (address.searchParams.has("done")) {
  address.searchParams.delete("done");
  history.replaceState(null, "", address);
}

// A page that only waits for a run.
if (document.querySelector("[data-reload]")) setTimeout(() => location.reload(), REFRESH_MS);

// The preview of a layout follows each mark.
const marking = document.getElementById("teach");
let updating = false;

async function showMarks() {
  const result = document.getElementById("result");
  const marks = () => new URLSearchParams(new FormData(marking));
  const body = marks();
  result.setAttribute("aria-busy", "true");
  const response = await fetch(marking.action, { method: "POST", body });
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  // The session has ended, or the file is gone: the whole page says so.
  if (!page.getElementById("result")) return marking.submit();
  // Each request reads the file, so marks that were made meanwhile share the next one.
  if (String(body) !== String(marks())) return showMarks();
  result.replaceChildren(...page.getElementById("result").childNodes);
  result.removeAttribute("aria-busy");
  for (const part of page.querySelectorAll("[data-marked]")) {
    document.getElementById(part.id)?.setAttribute("class", part.className);
  }
}

marking?.addEventListener("change", async ({ target }) => {
  if (target.matches("[data-redraw]")) return marking.submit();
  if (updating || target.matches("#title, #pattern, #reason")) return;
  updating = true;
  document.getElementById("offline").hidden = await showMarks().then(() => true, () => false);
  updating = false;
});
