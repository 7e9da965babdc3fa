// Drawing ignored areas on the picture, by pointer or keyboard. Corners are fractions of the frame.

import { element } from "./display.js";

const CLOSING_PIXELS = 14;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const EDGE = 0.012; // a corner this near the frame's edge is meant to be on it

const tidy = (value) => (value < EDGE ? 0 : value > 1 - EDGE ? 1 : Number(value.toFixed(3)));
const line = (corners) => corners.map(([x, y], index) => `${index ? "L" : "M"}${x} ${y}`).join("");
const dots = (corners) => corners.map(([x, y]) => `M${x} ${y}h0`).join("");

// Returns a function that shows the daemon's polygons.
export function editAreas(change, signal) {
  const surface = element("areas");
  const on = (target, type, listener) => target.addEventListener(type, listener, { signal });
  let polygons = [];
  let draft = null;
  let pointer = null;

  function path(outline, className = "") {
    const shape = document.createElementNS(surface.namespaceURI, "path");
    shape.setAttribute("d", outline);
    shape.setAttribute("class", className);
    return shape;
  }

  function draw() {
    surface.replaceChildren(...polygons.map((polygon) => path(`${line(polygon)}Z`)));
    if (draft) surface.append(path(line(draft)), path(dots(draft), "corners"));
    if (draft && pointer) surface.append(path(dots([pointer]), "pointer"));
    surface.classList.toggle("drawing", draft !== null);
    surface.tabIndex = draft ? 0 : -1;
    element("drawing-help").hidden = !draft;
    element("draw").textContent = !draft ? "Ignore an area" : draft.length < 3 ? "Cancel" : "Finish the area";
    element("draw").classList.toggle("primary", draft !== null);
    element("undo-area").disabled = !polygons.length;
  }

  function finish(keep) {
    if (keep && draft.length >= 3) change((polygons = [...polygons, draft]));
    draft = pointer = null;
    draw();
    element("draw").focus({ preventScroll: true });
  }

  function addCorner([x, y]) {
    const { width, height } = surface.getBoundingClientRect();
    const near = (corner) => corner && Math.hypot((corner[0] - x) * width, (corner[1] - y) * height) < CLOSING_PIXELS;
    if (draft.length >= 3 && (near(draft[0]) || near(draft.at(-1)))) return finish(true);
    if (!near(draft.at(-1))) draft.push([tidy(x), tidy(y)]);
    draw();
  }

  on(element("draw"), "click", () => {
    if (draft) return finish(true);
    draft = [];
    draw();
    surface.focus();
  });
  on(element("undo-area"), "click", () => {
    change((polygons = polygons.slice(0, -1)));
    draw();
  });
  on(surface, "pointerdown", (event) => {
    const { left, top, width, height } = surface.getBoundingClientRect();
    if (draft) addCorner([(event.clientX - left) / width, (event.clientY - top) / height]);
  });
  on(surface, "keydown", (event) => {
    if (!draft || ![...Object.keys(ARROWS), " ", "Enter", "Escape"].includes(event.key)) return;
    event.preventDefault();
    if (event.key === "Enter" || event.key === "Escape") return finish(event.key === "Enter");
    const step = ARROWS[event.key] ?? [0, 0];
    pointer = (pointer ?? [0.5, 0.5]).map((value, axis) => tidy(value + step[axis] * (event.shiftKey ? 0.1 : 0.025)));
    if (event.key === " ") addCorner(pointer);
    else draw();
  });
  draw();
  return (current) => {
    polygons = current;
    draw();
  };
}
