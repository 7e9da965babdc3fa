// The ignored areas.

import { element } from "./display.js";
import { line, path } from "./sketch.js";

// Gives the tool that draws one, and a function that shows the daemon's polygons.
export function editAreas(change, signal) {
  let polygons = [];

  function show(current) {
    polygons = current;
    element("ignored").replaceChildren(...polygons.map((polygon) => path(`${line(polygon)}Z`)));
    element("undo-area").disabled = !polygons.length;
  }

  function set(ignore) {
    show(ignore);
    change({ ignore });
  }

  element("undo-area").addEventListener("click", () => set(polygons.slice(0, -1)), { signal });
  show([]);
  const done = (corners) => set([...polygons, corners]);
  return { tools: [{ id: "draw", label: "Ignore an area", noun: "area", done }], show };
}
