// Drawing one new shape on the picture, by pointer or keyboard. Corners are fractions of the frame.

import { element, make } from "./display.js";
import { onSingleTap } from "./gestures.js";
import { notify, withdraw } from "./notices.js";

const CLOSING_PIXELS = { touch: 22, other: 14 };
const THINNEST_PIXELS = 4; // of an area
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

export function pinTo([x, y], node) {
  Object.assign(node.style, { left: `${100 * x}%`, top: `${100 * y}%` });
  return node;
}

// Beside a shape's highest corner.
export function caption(text, points) {
  const [x, y] = points.reduce((top, point) => (point[1] < top[1] ? point : top));
  const label = pinTo([x, y], make("span", {}, text));
  label.style.translate = `${x > 0.75 ? "calc(-100% - 8px)" : "8px"} ${y > 0.9 ? "-100%" : "4px"}`;
  return label;
}

export function placeOf({ clientX, clientY }) {
  const { left, top, width, height } = element("areas").getBoundingClientRect();
  return [(clientX - left) / width, (clientY - top) / height];
}

// Whether some corner lies clear of the line between the two that are furthest apart.
export function enclosesAnArea(corners) {
  const { width, height } = element("areas").getBoundingClientRect();
  const points = corners.map(([x, y]) => [x * width, y * height]);
  const distance = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);
  const furthestFrom = (start) => points.reduce((best, each) => (distance(each, start) > distance(best, start) ? each : best));
  const [x0, y0] = furthestFrom(points[0]);
  const [x1, y1] = furthestFrom([x0, y0]);
  return points.some(([x, y]) => Math.abs((x - x0) * (y1 - y0) - (y - y0) * (x1 - x0)) > THINNEST_PIXELS * Math.hypot(x1 - x0, y1 - y0));
}

// Each tool has the `id` of its button, the `noun` that it draws, and `done`, which gets the corners.
export function offerTools(tools, onStart) {
  const surface = element("areas");
  let tool = null;
  let draft = [];
  let pointer = null;
  let press = null;

  function draw() {
    const marks = [path(line(draft)), path(dots(draft), "corners"), path(dots(pointer ? [pointer] : []), "pointer")];
    element("draft").replaceChildren(...marks);
    element("camera").classList.toggle("drawing", tool !== null);
    surface.tabIndex = tool ? 0 : -1;
    element("drawing-bar").hidden = !tool;
    element("line-help").hidden = tool?.noun !== "line";
    element("corners-help").hidden = element("finish").hidden = tool?.noun === "line";
    element("finish").disabled = draft.length < 3;
    element("step-back").disabled = !draft.length;
    for (const each of tools) element(each.id).ariaPressed = each === tool;
  }

  function stop() {
    element(tool.id).focus({ preventScroll: true });
    [tool, draft, pointer] = [null, [], null];
    withdraw("drawing");
    draw();
  }

  function finish() {
    const [used, corners] = [tool, draft];
    if (corners.length < (used.noun === "line" ? 2 : 3) || element("finish").inert) return draw();
    if (used.noun !== "line" && !enclosesAnArea(corners)) {
      return notify("drawing", "These corners lie in a row, and enclose nothing. Add one to the side.");
    }
    stop();
    used.done(corners);
  }

  function addCorner([x, y], reach) {
    const { width, height } = surface.getBoundingClientRect();
    const near = (corner) => corner && Math.hypot((corner[0] - x) * width, (corner[1] - y) * height) < reach;
    if (draft.length >= 3 && (near(draft[0]) || near(draft.at(-1)))) return finish();
    if (tool.noun === "line") draft = draft.slice(0, 1);
    if (!near(draft.at(-1))) draft.push([tidy(x), tidy(y)]);
    withdraw("drawing");
    if (tool.noun === "line") finish();
    else draw();
  }

  for (const each of tools) {
    onSingleTap(element(each.id), () => {
      if (tool === each) return draft.length < 3 ? stop() : finish();
      [tool, draft] = [each, []];
      onStart();
      draw();
      surface.focus({ preventScroll: true });
      element("stage").scrollIntoView({ block: "nearest" });
    });
  }
  onSingleTap(element("finish"), finish);
  onSingleTap(element("cancel"), stop);
  element("step-back").addEventListener("click", () => draw(draft.pop()));
  // A corner comes with a click, since a swipe that scrolls gives none. A browser may shift a tap's place.
  surface.addEventListener("pointerdown", (event) => (press = { place: placeOf(event), by: event.pointerType }));
  surface.addEventListener("click", () => tool && press && addCorner(press.place, CLOSING_PIXELS[press.by] ?? CLOSING_PIXELS.other));
  surface.addEventListener("keydown", (event) => {
    if (!tool || ![...Object.keys(ARROWS), " ", "Enter", "Escape"].includes(event.key)) return;
    event.preventDefault();
    if (event.key === "Enter" || event.key === "Escape") return event.key === "Enter" ? finish() : stop();
    const step = ARROWS[event.key] ?? [0, 0];
    pointer = (pointer ?? [0.5, 0.5]).map((value, axis) => tidy(value + step[axis] * (event.shiftKey ? 0.1 : 0.025)));
    if (event.key === " ") addCorner(pointer, CLOSING_PIXELS.other);
    else draw();
  });
  draw();
}
