// Zones and lines on the picture, and dragging them.
//
// A mouse drags any of them. A finger scrolls the page, unless it holds a handle of the one that was tapped.

import { element, make, same } from "./display.js";
import { caption, dots, line, path, pinTo, placeOf, tidy } from "./sketch.js";

const ARROW_PIXELS = 26;
const SLACK_PIXELS = 4; // by which a click may move

// From a line's middle, the way that counts as forward.
function arrow([[x0, y0], [x1, y1]]) {
  const { width, height } = element("areas").getBoundingClientRect();
  const angle = Math.atan2((x0 - x1) * width, (y1 - y0) * height);
  const from = ([x, y], turn, length) => [
    x + (length * Math.cos(angle + turn)) / (width || 1),
    y + (length * Math.sin(angle + turn)) / (height || 1),
  ];
  const middle = [(x0 + x1) / 2, (y0 + y1) / 2];
  const tip = from(middle, 0, ARROW_PIXELS);
  return line([middle, tip]) + line([from(tip, 2.6, 9), tip, from(tip, -2.6, 9)]);
}

// The whole shape stops at the frame's edge, so that it keeps its form.
export function shifted(points, step) {
  const allowed = step.map((way, axis) => {
    const values = points.map((point) => point[axis]);
    return Math.min(Math.max(way, -Math.min(...values)), 1 - Math.max(...values));
  });
  return points.map((point) => point.map((value, axis) => tidy(value + allowed[axis])));
}

// A place has a `kind`, a `name` and `points`. `onMove` gets a place and its new points.
export function drawShapes(onMove) {
  const [stage, handles] = [element("stage"), element("handles")];
  let places = [];
  let drawn = null;
  let chosen = null;
  let drag = null;
  const pointsOf = (place) => (drag?.place === place && drag.moved) || place.points;
  const gripped = (node, place, corner) => Object.assign(node, { grip: { place, corner } });

  function shapes(place) {
    const points = pointsOf(place);
    const outline = place.kind === "zones" ? `${line(points)}Z` : line(points) + arrow(points);
    const corners = points.map((point, corner) => gripped(path(dots([point]), "corner"), place, corner));
    return [path(outline, place.kind), gripped(path(outline, `grip ${place.kind}`), place), ...corners];
  }

  // They are moved and not made again, since a finger is on one.
  function placeHandles() {
    const points = chosen ? pointsOf(chosen) : [];
    const middle = [0, 1].map((axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);
    const spots = chosen ? [middle, ...points] : [];
    if (handles.children.length !== spots.length) handles.replaceChildren(...spots.map(() => make("span")));
    spots.forEach((spot, index) => gripped(pinTo(spot, handles.children[index]), chosen, index ? index - 1 : undefined));
  }

  function draw() {
    const state = [stage.clientHeight, places.indexOf(chosen), places.map((place) => [place.name, pointsOf(place)])];
    if (same(state, drawn)) return;
    drawn = state;
    element("shapes").replaceChildren(...places.flatMap(shapes));
    element("labels").replaceChildren(...places.map((place) => caption(place.name, pointsOf(place))));
    placeHandles();
  }

  const choose = (place) => draw((chosen = place));
  stage.addEventListener("pointerdown", (event) => {
    const { grip } = event.target;
    const mayDrag = event.pointerType === "mouse" ? event.button === 0 : handles.contains(event.target);
    if (!grip || !mayDrag || drag) return;
    drag = { ...grip, start: event, from: placeOf(event), points: grip.place.points, moved: null };
    stage.setPointerCapture(event.pointerId);
  });
  stage.addEventListener("pointermove", (event) => {
    if (drag?.start.pointerId !== event.pointerId) return;
    const { corner, start, from, points } = drag;
    if (!drag.moved && Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) < SLACK_PIXELS) return;
    const step = placeOf(event).map((value, axis) => value - from[axis]);
    drag.moved = corner === undefined ? shifted(points, step) : points.with(corner, shifted([points[corner]], step)[0]);
    draw();
  });
  for (const type of ["pointerup", "pointercancel"]) {
    stage.addEventListener(type, (event) => {
      if (drag?.start.pointerId !== event.pointerId) return;
      const { place, moved } = drag;
      drag = null;
      if (moved && type === "pointerup") onMove(place, moved);
      draw();
    });
  }
  stage.addEventListener("click", ({ target, pointerType }) => {
    if (pointerType !== "mouse" && target !== stage && !handles.contains(target)) choose(target.grip?.place ?? null);
  });

  function show(current) {
    if (current.some((place) => !places.includes(place))) drawn = null;
    places = current;
    choose(places.includes(chosen) ? chosen : null);
  }
  return { show, choose };
}
