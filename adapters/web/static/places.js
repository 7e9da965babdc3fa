// Zones and lines: their list, with names and counts, and each change to them.

import { refuse } from "./changes.js";
import { element, moment, setChildren } from "./display.js";
import { onSingleTap } from "./gestures.js";
import { notify } from "./notices.js";
import { drawShapes, shifted } from "./shapes.js";
import { ARROWS, enclosesAnArea } from "./sketch.js";

const NOUNS = { zones: "zone", lines: "line" };

function countOf({ kind, name }, camera) {
  if (!Object.hasOwn(camera[kind], name)) return "";
  const count = camera[kind][name];
  if (kind === "zones") return `${count} inside`;
  return `${count.forward} forward, ${count.backward} backward since ${moment(camera.counted_since[name])}`;
}

// Gives the tools that draw them, and a function that shows a camera's.
export function editPlaces(changes) {
  let places = []; // each keeps its row, also through a new name, so that no click and no typing is lost
  const find = (kind, name) => places.find((place) => place.kind === kind && place.name === name);

  // `edit` gets the points that the daemon has for it, and gives the entries that take its place.
  function change(words, { kind, name }, edit) {
    changes.apply(words, ({ settings: { [kind]: all } }) => {
      if (!Object.hasOwn(all, name)) refuse(`${name} is no longer there`);
      const entries = Object.entries(all).flatMap((entry) => (entry[0] === name ? edit(entry[1]) : [entry]));
      if (new Set(entries.map(([key]) => key)).size < entries.length) refuse(`each ${NOUNS[kind]} needs a name of its own`);
      return { [kind]: Object.fromEntries(entries) };
    });
  }

  function reshape(verb, place, edit) {
    const { name } = place;
    change(`${verb} ${name}.`, place, (points) => [[name, edit(points)]]);
  }

  function move(place, points) {
    if (place.kind === "lines" || enclosesAnArea(points)) reshape("Moved", place, () => points);
    else notify("mistake", `The zone ${place.name} stays as it was: its corners would lie in a row.`);
  }

  function rename(place, input) {
    const [{ kind, name }, wanted] = [place, input.value.trim()];
    if (wanted && !find(kind, wanted)) {
      place.name = wanted;
      change(`Renamed ${name} to ${wanted}.`, { kind, name }, (points) => [[wanted, points]]);
    } else if (wanted !== name) notify("mistake", `The ${NOUNS[kind]} ${name} keeps its name: each needs one of its own.`);
    input.value = place.name;
  }

  function newPlace(kind, name) {
    const row = element("place").content.firstElementChild.cloneNode(true);
    const [input, reverse, remove, count] = row.children;
    const place = { kind, name, row, input, reverse, remove, count };
    input.value = name;
    input.addEventListener("change", () => rename(place, input));
    input.addEventListener("keydown", (event) => {
      if (!event.altKey || !ARROWS[event.key]) return;
      event.preventDefault();
      reshape("Moved", place, (points) => shifted(points, ARROWS[event.key].map((way) => way * 0.025)));
    });
    reverse.hidden = kind !== "lines";
    onSingleTap(reverse, () => reshape("Reversed", place, (points) => points.toReversed()));
    onSingleTap(remove, () => change(`Deleted ${place.name}.`, place, () => []));
    return place;
  }

  function add(kind, points) {
    changes.apply(`Added a ${NOUNS[kind]}.`, ({ settings: { [kind]: all } }) => {
      let number = 1;
      while (Object.hasOwn(all, `${NOUNS[kind]} ${number}`)) number++;
      return { [kind]: { ...all, [`${NOUNS[kind]} ${number}`]: points } };
    });
    const { input } = places.find((place) => place.points === points);
    input.focus();
    input.select();
  }

  function show(camera) {
    places = Object.keys(NOUNS).flatMap((kind) =>
      Object.entries(camera.settings[kind]).map(([name, points]) => Object.assign(find(kind, name) ?? newPlace(kind, name), { points })),
    );
    for (const place of places) {
      place.input.ariaLabel = `Name of the ${NOUNS[place.kind]} ${place.name}`;
      place.reverse.ariaLabel = `Reverse ${place.name}`;
      place.remove.ariaLabel = `Delete ${place.name}`;
      place.count.value = countOf(place, camera) || place.count.value || "\u00a0";
    }
    setChildren(element("places"), places.map((place) => place.row));
    shapes.show(places);
  }

  const shapes = drawShapes(move);
  const tool = ([kind, noun]) => ({ id: `draw-${noun}`, noun, done: (points) => add(kind, points) });
  return { tools: Object.entries(NOUNS).map(tool), show, letGo: () => shapes.choose(null) };
}
