// The server renders and escapes all text. This shows it, and says when it has stopped coming.
"use strict";

const POLL_MS = 200, SILENCE_MS = 1500, PRESS_MS = 3000, OPEN_MS = 60000, MISSED_MS = 30000;
const $ = (id) => document.getElementById(id);
const shown = {};
let misses = 0, asked = 0, answered = 0, dragging = false, unsent = null;

async function ask(path, patienceMs, options = {}) {
  const number = ++asked;
  const response = await fetch(path, { ...options, signal: AbortSignal.timeout(patienceMs) });
  if (!response.ok) throw new Error(response.statusText);
  const snapshot = await response.json();
  if (number > answered) show(snapshot); // an older answer may come after a newer one
  answered = Math.max(answered, number);
}

function show({ status, html, replay }) {
  if (misses >= 3) loadScene(); // not after one, which loading the scene can itself cause
  misses = 0;
  document.body.dataset.status = status;
  for (const [id, text] of Object.entries(html)) {
    if (shown[id] !== text) $(id).innerHTML = shown[id] = text;
  }
  $("viewer").dataset.live = replay.live;
  $("time").disabled = !replay.can;
  $("time").max = replay.endS;
  if (!dragging) $("time").value = replay.timeS;
  $("failure-mark").hidden = replay.failedS === null || !replay.can;
  $("failure-mark").style.left = `${(100 * replay.failedS) / replay.endS}%`;
  if (document.activeElement !== $("speed")) $("speed").value = replay.speed;
  $("cut-open").checked = replay.cutOpen;
  if (unsent) unsent.backAt ??= Date.now();
  showUnsent();
}

function showUnsent() {
  if (unsent?.backAt && Date.now() - unsent.backAt > MISSED_MS) unsent = null;
  $("unsent").dataset.notice = !unsent ? "" : unsent.backAt ? "missed" : "unconfirmed";
  $("unsent").textContent = !unsent ? ""
    : unsent.backAt ? `The connection is back. The last ${unsent.name} was not confirmed.`
    : `${unsent.name} was NOT confirmed. Use the emergency stop.`;
}

function act(action, value = null, patienceMs = OPEN_MS) {
  return ask(action, patienceMs, { method: "POST", body: JSON.stringify(value) });
}

async function press(button) {
  const name = button.querySelector("b").textContent;
  const failed = () => { unsent = { name }; showUnsent(); };
  if (document.body.dataset.status === "unlinked") failed(); // say so at once, but try all the same
  try {
    await act(button.dataset.action, null, PRESS_MS);
    unsent = null;
    showUnsent();
  } catch {
    failed();
  }
}

function steer(action, value) {
  act(action, value).catch(() => {}); // the next poll tells of a lost connection
}

async function poll() {
  try {
    await ask("state", SILENCE_MS);
  } catch {
    misses += 1;
    document.body.dataset.status = "unlinked";
  }
  setTimeout(poll, POLL_MS);
}

function loadScene() {
  $("scene").src = `scene/${location.search}`;
}

// Of viser's own page, only the picture is wanted.
$("scene").addEventListener("load", () => {
  const inner = $("scene").contentDocument;
  const style = inner?.head.appendChild(inner.createElement("style"));
  if (style) style.textContent = "body * { visibility: hidden !important } canvas { visibility: visible !important }";
});

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (!button) return;
  if (button.closest("footer")) return press(button);
  steer(button.dataset.action, button.dataset.run);
  if (button.dataset.run) $("viewer").scrollIntoView();
});
$("time").addEventListener("input", () => { dragging = true; steer("seek", Number($("time").value)); });
$("time").addEventListener("change", () => { dragging = false; });
$("speed").addEventListener("change", () => steer("speed", Number($("speed").value)));
$("cut-open").addEventListener("change", () => steer("cut-open", $("cut-open").checked));

loadScene();
poll();
