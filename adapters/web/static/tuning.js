// The sliders and buttons that change a running camera.

import { call, cameraPath } from "./api.js";
import { editAreas } from "./areas.js";
import { duration, element, percent } from "./display.js";
import { editPlaces } from "./places.js";
import { offerTools } from "./sketch.js";

const SLIDERS = {
  sensitivity: { stops: Array.from({ length: 51 }, (_, index) => index / 50), label: (value) => value.toFixed(2) },
  min_area: {
    stops: [0, 0.00005, 0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2],
    label: (value) => `${percent(value)} of the frame`,
  },
  hold_seconds: { stops: [0, 1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600, 14400, 86400], label: duration },
};

function showValue(key, value) {
  const { stops, label } = SLIDERS[key];
  const distances = stops.map((stop) => Math.abs(stop - value));
  element(key).value = distances.indexOf(Math.min(...distances));
  element(key).setAttribute("aria-valuetext", label(value));
  element(`${key}-value`).value = label(value);
}

function difference([key, value]) {
  const text = typeof value === "object" ? Object.keys(value).length || "none" : value;
  return Object.assign(document.createElement("li"), { textContent: `${key}: the file has ${text}` });
}

// `refresh` runs `request` in its turn, and shows the camera that it returns. So does the function returned.
export function showTuning(name, refresh, signal) {
  const on = (id, type, listener) => element(id).addEventListener(type, listener, { signal });
  let unsent = null;

  function change(values) {
    const queued = unsent !== null;
    unsent = { ...unsent, ...values };
    if (queued) return;
    refresh(() => {
      const body = unsent;
      unsent = null;
      return call(`${cameraPath(name)}/settings`, "PATCH", body);
    });
  }

  const areas = editAreas(change, signal);
  const places = editPlaces(change, signal);
  offerTools([...areas.tools, ...places.tools], signal);
  for (const [key, { stops }] of Object.entries(SLIDERS)) {
    element(key).max = stops.length - 1;
    on(key, "input", ({ target }) => {
      showValue(key, stops[target.value]);
      change({ [key]: stops[target.value] });
    });
  }
  on("relearn", "click", () => refresh(() => call(`${cameraPath(name)}/relearn`, "POST")));
  on("freeze", "click", ({ target }) => change({ frozen: target.getAttribute("aria-pressed") !== "true" }));
  on("reset", "click", () => refresh(() => call(`${cameraPath(name)}/settings`, "DELETE")));
  on("copy", "click", () => {
    getSelection().selectAllChildren(element("toml"));
    navigator.clipboard?.writeText(element("toml").textContent).catch(() => {});
  });

  return (camera) => {
    if (unsent) return; // what the user has just done is newer
    for (const key of Object.keys(SLIDERS)) showValue(key, camera.settings[key]);
    areas.show(camera.settings.ignore);
    places.show(camera);
    element("by-image").hidden = !camera.ignores_by_image;
    element("freeze").setAttribute("aria-pressed", camera.frozen);
    element("freeze").textContent = camera.frozen ? "Frozen" : "Freeze";
    element("changes").hidden = !camera.toml;
    element("saved").hidden = !camera.saves_changes;
    element("unsaved").hidden = camera.saves_changes;
    element("table").textContent = camera.toml.split("\n")[0];
    element("in-file").replaceChildren(...Object.entries(camera.in_file).map(difference));
    if (element("toml").textContent !== camera.toml_lines) element("toml").textContent = camera.toml_lines;
  };
}
