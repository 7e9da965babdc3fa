// The page of one camera.

import { repeat } from "./api.js";
import { trackChanges } from "./changes.js";
import { showChart } from "./chart.js";
import { showClips } from "./clips.js";
import { heard, missed } from "./connection.js";
import { element, rates, showReason, showState, showUnknown } from "./display.js";
import { listEvents } from "./events.js";
import { showLive } from "./live.js";
import { withdraw } from "./notices.js";
import { isShared, toggleSharing } from "./sharing.js";
import { showTampering } from "./tampering.js";
import { showTuning } from "./tuning.js";

export function showCamera(name, signal) {
  let latest = null;
  let isCurrent = false;
  let viewing = new AbortController();

  function show(camera, saving) {
    if (latest && latest.up !== camera.up) withdraw("cannot-share"); // another publisher has come or gone
    latest = camera;
    showSettings(camera, saving);
    if (!isCurrent) return;
    showState(element("state"), camera);
    showReason(element("reason"), camera);
    element("rates").textContent = rates(camera);
    element("stage").style.setProperty("--shape", camera.width ? camera.width / camera.height : 16 / 9);
    element("share").hidden = camera.kind !== "whip";
    element("share").textContent = isShared(name) ? "Stop sharing" : "Share this device's camera";
    showChart(camera);
    showViews(camera);
    followClips(camera);
  }

  // Nothing can be changed, and no old figure stands, while the daemon has not just told us how things are.
  function setCurrent(value) {
    isCurrent = value;
    element("camera").classList.toggle("current", value);
    element("side").disabled = element("undo").disabled = element("finish").inert = !value;
  }

  async function poll() {
    try {
      await changes.refresh();
      if (signal.aborted) return;
      heard();
      if (isCurrent) return;
      setCurrent(true);
      element("camera").classList.remove("gone");
      await changes.refresh();
    } catch (error) {
      if (signal.aborted) return;
      const isGone = error.status === 404;
      setCurrent(false);
      showUnknown(element("state"), isGone ? "Not running" : "Unknown");
      element("camera").classList.toggle("gone", isGone);
      element("reason").hidden = false;
      element("reason").textContent = isGone ? "This daemon runs no camera of this name." : "No live picture.";
      if (isGone) heard();
      else missed(error);
    }
  }

  function watch() {
    viewing.abort();
    viewing = new AbortController();
    const view = element("views").querySelector(":checked").value;
    showLive(name, view, () => isCurrent && latest.up && latest.width, AbortSignal.any([signal, viewing.signal]));
  }

  document.title = `${name} · ircur`;
  element("name").textContent = name;
  element("all-events").href = `#${new URLSearchParams({ view: "events", camera: name })}`;
  element("views").addEventListener("change", watch);
  element("share").addEventListener("click", () => toggleSharing(name));
  const changes = trackChanges(name, show, signal);
  const showSettings = showTuning(changes);
  const showViews = showTampering(name, changes, signal);
  const followClips = showClips(name, signal);
  listEvents(new URLSearchParams({ camera: name }), { isLive: true }, signal);
  repeat(poll, 500, signal);
  watch();
}
