// A camera that is covered, blurred or turned: its old view beside the present one.

import { loadSnapshot, repeat } from "./api.js";
import { TAMPERING, element } from "./display.js";
import { onSingleTap } from "./gestures.js";

const ADVICE = {
  covered: "Clear the lens, or give the scene some light.",
  blurred: "Clean the lens, or focus it.",
  moved: "Turn it back, or check that your zones and lines still lie where they should.",
};

// The function returned shows a camera.
export function showTampering(name, changes, signal) {
  const panel = element("tampering");
  const pictures = { known: element("known-view"), picture: element("present-view") };

  async function load() {
    if (panel.hidden) return;
    await Promise.allSettled(Object.entries(pictures).map(([view, image]) => loadSnapshot(image, name, view, signal)));
  }

  onSingleTap(element("accept"), changes.relearn);
  repeat(load, 700, signal);
  return ({ tampering }) => {
    panel.hidden = !tampering;
    if (!tampering) return;
    element("tampering-kind").textContent = TAMPERING[tampering];
    element("tampering-advice").textContent = ADVICE[tampering];
  };
}
