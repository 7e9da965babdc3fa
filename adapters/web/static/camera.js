// The page of one camera.

import { showEvents, showHistory } from "./activity.js";
import { call, cameraPath, repeat } from "./api.js";
import { showClips } from "./clips.js";
import { element, notify, rates, showReason, showState } from "./display.js";
import { showLive } from "./live.js";
import { isShared, toggleSharing } from "./sharing.js";
import { showTampering } from "./tampering.js";
import { showTuning } from "./tuning.js";

export function showCamera(name, signal, failed) {
  let latest = null;
  let turn = Promise.resolve();
  let unreachable = false;
  let viewing = new AbortController();

  function show(camera) {
    if (signal.aborted) return;
    if (unreachable) notify("");
    unreachable = false;
    latest = camera;
    showState(element("state"), camera);
    showReason(element("reason"), camera);
    element("rates").textContent = rates(camera);
    element("stage").style.setProperty("--shape", camera.width ? camera.width / camera.height : 16 / 9);
    element("share").hidden = camera.kind !== "whip";
    element("share").textContent = isShared(name) ? "Stop sharing" : "Share this device's camera";
    showHistory(camera);
    showEvents(camera);
    showClips(camera);
    showSettings(camera);
    showViews(camera);
  }

  // One request at a time, so that an old answer never overwrites a change.
  function refresh(request) {
    turn = turn.then(request).then(show).catch((error) => {
      unreachable = error.status !== 400;
      if (!signal.aborted) failed(error);
    });
    return turn;
  }

  function watch() {
    viewing.abort();
    viewing = new AbortController();
    const view = element("views").querySelector(":checked").value;
    showLive(name, view, () => latest?.up && latest.width, AbortSignal.any([signal, viewing.signal]));
  }

  document.title = `${name} · ircur`;
  element("name").textContent = name;
  element("views").addEventListener("change", watch, { signal });
  element("share").addEventListener("click", () => toggleSharing(name), { signal });
  const showSettings = showTuning(name, refresh, signal);
  const showViews = showTampering(name, refresh, signal);
  repeat(() => refresh(() => call(cameraPath(name))), 500, signal);
  watch();
}
