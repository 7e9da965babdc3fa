// Drawing one new shape on the picture, by pointer or keyboard. Corners are fractions of the frame.

import { element } from "./display.js";

const CLOSING_PIXELS = 14;
const EDGE = 0.012; // a corner this near the frame's edge is meant to be on it
export const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export const tidy = (value) => (value < EDGE ? 0 : value > 1 - EDGE ? 1 : Number(value.toFixed(3)));
export const line = (corners) => corners.map(([x, y], index) => `${index ? "L" : "M"}${x} ${y}`).join("");
export const dots = (corners) => corners.map(([x, y]) => `M${x} ${y}h0`).join("");

export function path(outline, className = "") {
  const shape = document.createElementNS(element("areas").namespaceURI, "path");
  shape.setAttribute("d", outline);
  shape.setAttribute("class", className);
  return shape;
}

export function placeOf({ clientX, clientY }) {
  const { left, top, width, height } = element("areas").getBoundingClientRect();
  return [(clientX - left) / width, (clientY - top) / height];
}

// Each tool has the `id` of its button, its `label`, the `noun` that it draws, and `done`, which gets the corners.
export function offerTools(tools, signal) {
  const surface = element("areas");
  const on = (target, type, listener) => target.addEventListener(type, listener, { signal });
  let tool = null;
  let draft = [];
  let pointer = null;

  function draw() {
    const marks = [path(line(draft)), path(dots(draft), "corners"), path(dots(pointer ? [pointer] : []), "pointer")];
    element("draft").replaceChildren(...marks);
    surface.classList.toggle("drawing", tool !== null);
    surface.tabIndex = tool ? 0 : -1;
    element("drawing-help").hidden = !tool;
    element("line-help").hidden = tool?.noun !== "line";
    element("corners-help").hidden = tool?.noun === "line";
    for (const each of tools) {
      const progress = draft.length < 3 ? "Cancel" : `Finish the ${each.noun}`;
      element(each.id).textContent = each === tool ? progress : each.label;
      element(each.id).classList.toggle("primary", each === tool);
    }
  }

  function finish(keep) {
    const [used, corners] = [tool, draft];
    [tool, draft, pointer] = [null, [], null];
    draw();
    element(used.id).focus({ preventScroll: true });
    if (keep && corners.length >= (used.noun === "line" ? 2 : 3)) used.done(corners);
  }

  function addCorner([x, y]) {
    const { width, height } = surface.getBoundingClientRect();
    const near = (corner) => corner && Math.hypot((corner[0] - x) * width, (corner[1] - y) * height) < CLOSING_PIXELS;
    if (draft.length >= 3 && (near(draft[0]) || near(draft.at(-1)))) return finish(true);
    if (!near(draft.at(-1))) draft.push([tidy(x), tidy(y)]);
    if (tool.noun === "line" && draft.length === 2) return finish(true);
    draw();
  }

  for (const each of tools) {
    on(element(each.id), "click", () => {
      if (tool === each) return finish(true);
      [tool, draft] = [each, []];
      draw();
      surface.focus();
    });
  }
  on(surface, "pointerdown", (event) => {
    if (!tool) return;
    event.preventDefault(); // or the focus would return here from the new shape's name
    addCorner(placeOf(event));
  });
  on(surface, "keydown", (event) => {
    if (!tool || ![...Object.keys(ARROWS), " ", "Enter", "Escape"].includes(event.key)) return;
    event.preventDefault();
    if (event.key === "Enter" || event.key === "Escape") return finish(event.key === "Enter");
    const step = ARROWS[event.key] ?? [0, 0];
    pointer = (pointer ?? [0.5, 0.5]).map((value, axis) => tidy(value + step[axis] * (event.shiftKey ? 0.1 : 0.025)));
    if (event.key === " ") addCorner(pointer);
    else draw();
  });
  draw();
}
