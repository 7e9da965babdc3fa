// Zones and lines: drawing, naming, moving and deleting them, and their counts.

import { element, notify } from "./display.js";
import { ARROWS, dots, line, path, placeOf, tidy } from "./sketch.js";

const ARROW_PIXELS = 26;
const NOUNS = { zones: "zone", lines: "line" };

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
function shifted(points, step) {
  const allowed = step.map((way, axis) => {
    const values = points.map((point) => point[axis]);
    return Math.min(Math.max(way, -Math.min(...values)), 1 - Math.max(...values));
  });
  return points.map((point) => point.map((value, axis) => tidy(value + allowed[axis])));
}

// Gives the tools that draw them, and a function that shows the daemon's.
export function editPlaces(change, signal) {
  const surface = element("areas");
  let places = { zones: {}, lines: {} };
  let listed = null;
  let drag = null;
  const each = () => Object.keys(NOUNS).flatMap((kind) => Object.keys(places[kind]).map((name) => ({ kind, name })));

  function edit(kind, entries, send = true) {
    places = { ...places, [kind]: Object.fromEntries(entries(Object.entries(places[kind]))) };
    draw();
    if (send) change({ [kind]: places[kind] });
  }

  const put = (kind, name, points, send) => edit(kind, (all) => [...all, [name, points]], send);

  function rename(kind, name, input) {
    const wanted = input.value.trim();
    if (wanted && !Object.hasOwn(places[kind], wanted)) {
      notify("");
      return edit(kind, (all) => all.map(([key, points]) => [key === name ? wanted : key, points]));
    }
    if (wanted !== name) notify(`Each ${NOUNS[kind]} needs a name of its own.`);
    input.value = name;
  }

  function row({ kind, name }) {
    const item = element("place").content.firstElementChild.cloneNode(true);
    const [input, flip, remove] = item.querySelectorAll("input, button");
    input.value = name;
    input.setAttribute("aria-label", `Name of the ${NOUNS[kind]} ${name}`);
    input.addEventListener("change", () => rename(kind, name, input));
    input.addEventListener("keydown", (event) => {
      if (!event.altKey || !ARROWS[event.key]) return;
      event.preventDefault();
      put(kind, name, shifted(places[kind][name], ARROWS[event.key].map((way) => way * 0.025)));
    });
    flip.hidden = kind !== "lines";
    flip.setAttribute("aria-label", `Reverse ${name}`);
    flip.addEventListener("click", () => put(kind, name, [...places[kind][name]].reverse()));
    remove.setAttribute("aria-label", `Delete ${name}`);
    remove.addEventListener("click", () => edit(kind, (all) => all.filter(([key]) => key !== name)));
    return item;
  }

  function shapes({ kind, name }) {
    const points = places[kind][name];
    const grip = (shape, corner) => Object.assign(shape, { grip: { kind, name, corner } });
    const outline = kind === "zones" ? `${line(points)}Z` : line(points) + arrow(points);
    const corners = points.map((point, corner) => grip(path(dots([point]), "corner"), corner));
    return [path(outline, kind), grip(path(outline, `grip ${kind}`)), ...corners];
  }

  function label({ kind, name }) {
    const [x, y] = places[kind][name].reduce((top, point) => (point[1] < top[1] ? point : top));
    const text = Object.assign(document.createElement("span"), { textContent: name });
    text.style.translate = `${x > 0.75 ? "calc(-100% - 8px)" : "8px"} ${y > 0.9 ? "-100%" : "4px"}`;
    Object.assign(text.style, { left: `${100 * x}%`, top: `${100 * y}%` });
    return text;
  }

  function draw() {
    element("shapes").replaceChildren(...each().flatMap(shapes));
    element("labels").replaceChildren(...each().map(label));
    if (listed === JSON.stringify(each())) return; // the rows stay, with what is being typed in them
    listed = JSON.stringify(each());
    element("places").replaceChildren(...each().map(row));
  }

  function add(kind, points) {
    let number = 1;
    while (Object.hasOwn(places[kind], `${NOUNS[kind]} ${number}`)) number++;
    const name = `${NOUNS[kind]} ${number}`;
    put(kind, name, points);
    const index = each().findIndex((place) => place.kind === kind && place.name === name);
    element("places").children[index].querySelector("input").select();
  }

  const on = (type, listener) => surface.addEventListener(type, listener, { signal, passive: false });
  on("pointerdown", (event) => {
    const { grip } = event.target;
    if (!grip) return;
    drag = { ...grip, from: placeOf(event), points: places[grip.kind][grip.name] };
    surface.setPointerCapture(event.pointerId);
  });
  on("touchstart", (event) => event.target.grip && event.preventDefault()); // it drags, and does not scroll
  on("pointermove", (event) => {
    if (!drag) return;
    const { kind, name, corner, from, points } = drag;
    const place = placeOf(event);
    const moved = corner === undefined ? shifted(points, [place[0] - from[0], place[1] - from[1]]) : points.with(corner, place.map(tidy));
    put(kind, name, moved, false);
  });
  on("lostpointercapture", () => {
    if (drag) change({ [drag.kind]: places[drag.kind] });
    drag = null;
  });

  function show(camera) {
    if (drag) return;
    places = { zones: camera.settings.zones, lines: camera.settings.lines };
    draw();
    each().forEach(({ kind, name }, index) => {
      const count = camera[kind][name];
      const text = kind === "zones" ? `${count} inside` : `${count.forward} forward, ${count.backward} backward`;
      element("places").children[index].querySelector("output").value = text;
    });
  }

  draw();
  const tool = ([kind, noun]) => ({ id: `draw-${noun}`, label: `Draw a ${noun}`, noun, done: (points) => add(kind, points) });
  return { tools: Object.entries(NOUNS).map(tool), show };
}
