// The sliders and buttons that change a running camera.

import { editAreas } from "./areas.js";
import { RESET } from "./changes.js";
import { duration, element, make, percent } from "./display.js";
import { onSingleTap } from "./gestures.js";
import { editPlaces } from "./places.js";
import { offerTools } from "./sketch.js";
import { slider } from "./slider.js";

const SLIDERS = {
  sensitivity: {
    title: "Sensitivity",
    stops: Array.from({ length: 51 }, (_, index) => index / 50),
    label: (value) => value.toFixed(2),
  },
  min_area: {
    title: "Minimum area",
    stops: [0, 0.00005, 0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2],
    label: (value) => `${percent(value)} of the frame`,
  },
  hold_seconds: {
    title: "The hold",
    stops: [0, 1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600, 14400, 86400, false],
    label: (value) => (value === false ? "for ever" : duration(value)),
  },
};
const RESET_QUESTION = "Go back to the file's settings? Every zone, line and area that was drawn here is removed.";
const RELEARN_QUESTION = "Forget the background, and learn it anew? This cannot be undone.";

function difference([key, value]) {
  const text = typeof value === "object" ? Object.keys(value).length || "none" : value;
  return make("li", {}, `${key}: the file has ${text}`);
}

// The function returned shows a camera, and whether its changes are "saving", "saved" or have "failed".
export function showTuning(changes) {
  const areas = editAreas(changes);
  const places = editPlaces(changes);
  const sliders = Object.entries(SLIDERS).map(([key, kind]) => {
    const set = (value) => changes.apply(`${kind.title} is now ${kind.label(value)}.`, () => ({ [key]: value }));
    return [key, slider(key, kind, set)];
  });
  offerTools([...areas.tools, ...places.tools], places.letGo);
  onSingleTap(element("relearn"), ({ pointerType }) => (pointerType !== "touch" || confirm(RELEARN_QUESTION)) && changes.relearn());
  onSingleTap(element("freeze"), ({ target }) => {
    const frozen = target.ariaPressed !== "true";
    changes.apply(frozen ? "Froze the background." : "The background learns again.", () => ({ frozen }));
  });
  onSingleTap(element("reset"), () => confirm(RESET_QUESTION) && changes.apply("Went back to the file.", RESET));
  element("copy").addEventListener("click", () => {
    getSelection().selectAllChildren(element("toml"));
    navigator.clipboard?.writeText(element("toml").textContent).catch(() => {});
  });

  return (camera, saving) => {
    for (const [key, show] of sliders) show(camera.settings[key]);
    areas.show(camera);
    places.show(camera);
    element("by-image").hidden = !camera.ignores_by_image;
    element("freeze").ariaPressed = camera.frozen;
    element("freeze").textContent = camera.frozen ? "Frozen" : "Freeze";
    element("changes").hidden = !camera.toml;
    const status = saving === "saved" && !camera.saves_changes ? "unsaved" : saving;
    for (const line of element("saving-status").children) line.classList.toggle("idle", line.id !== status);
    element("table").textContent = camera.toml.split("\n")[0];
    element("in-file").replaceChildren(...Object.entries(camera.in_file).map(difference));
    if (element("toml").textContent !== camera.toml_lines) element("toml").textContent = camera.toml_lines;
  };
}
