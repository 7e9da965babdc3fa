// A camera that is covered, blurred or turned: its old view beside the present one.

import { call, cameraPath, loadSnapshot, repeat } from "./api.js";
import { TAMPERING, element } from "./display.js";

const ADVICE = {
  covered: "Clear the lens, or give the scene some light.",
  blurred: "Clean the lens, or focus it.",
  moved: "Turn it back, or check that your zones and lines still lie where they should.",
};

// `refresh` runs a request in its turn. The function returned shows a camera.
export function showTampering(name, refresh, signal) {
  const panel = element("tampering");
  const pictures = { known: element("known-view"), picture: element("present-view") };

  async function load() {
    if (panel.hidden) return;
    await Promise.allSettled(Object.entries(pictures).map(([view, image]) => loadSnapshot(image, name, view)));
  }

  panel.hidden = true;
  for (const image of Object.values(pictures)) image.removeAttribute("src");
  const accept = () => refresh(() => call(`${cameraPath(name)}/relearn`, "POST"));
  element("accept").addEventListener("click", accept, { signal });
  repeat(load, 700, signal);
  return ({ tampering }) => {
    panel.hidden = !tampering;
    if (!tampering) return;
    element("tampering-kind").textContent = TAMPERING[tampering];
    element("tampering-advice").textContent = ADVICE[tampering];
  };
}
