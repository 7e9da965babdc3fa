// One camera's recent past: the chart and the events.

import { cameraPath } from "./api.js";
import { TAMPERING, duration, element, percent, sentence } from "./display.js";

const SHORTEST_SPAN = 60; // seconds

export function showHistory({ history, foreground_fraction }) {
  const span = Math.max(SHORTEST_SPAN, history.length);
  const peak = Math.max(0, ...history);
  const x = (index) => (300 * (span - history.length + index + 1)) / span;
  const points = history.map((value, index) => `L${x(index)} ${100 - (100 * value) / Math.max(peak, 0.01)}`);
  element("chart").firstElementChild.setAttribute("d", `M${x(0)} 100${points.join("")}V100`);
  element("span").textContent = `${duration(span)} ago`;
  element("peak").textContent = `peak ${percent(peak)}`;
  element("fraction").textContent = percent(foreground_fraction);
}

function describe(event) {
  const who = `Object ${event.object}`;
  if (event.type === "motion_start") return "Motion started";
  if (event.type === "motion_end") return `Motion ended after ${duration(event.duration)}`;
  if (event.type === "zone_enter") return `${who} entered ${event.zone}`;
  if (event.type === "zone_exit") return `${who} left ${event.zone} after ${duration(event.duration)}`;
  if (event.type === "line_cross") return `${who} crossed ${event.line} ${event.direction}`;
  if (event.type === "object_stopped") return `${who} stopped`;
  if (event.type === "tamper_start") return TAMPERING[event.kind];
  if (event.type === "tamper_end") return `No longer ${TAMPERING[event.kind].toLowerCase()}, after ${duration(event.duration)}`;
  if (event.type === "clip") return `Saved a clip of ${duration(event.end - event.start)}`;
  return sentence(event.type.replace("_", " ")) + (event.reason ? `: ${event.reason}` : "");
}

function row(name, event) {
  const item = document.createElement("li");
  const time = document.createElement("time");
  time.textContent = new Date(1000 * event.time).toLocaleTimeString();
  item.append(time, describe(event));
  if (event.snapshot) {
    const src = `${cameraPath(name)}/snapshots/${event.snapshot}.jpg`;
    const link = Object.assign(document.createElement("a"), { href: src, target: "_blank", className: "end" });
    link.append(Object.assign(new Image(), { src, alt: "Snapshot" }));
    item.append(link);
  }
  return item;
}

// Rows that are there already stay, so that no picture is fetched twice.
export function showEvents({ name, events }) {
  const list = element("events");
  const known = new Map([...list.children].map((item) => [item.key, item]));
  const items = events.toReversed().map((event) => {
    const key = JSON.stringify([name, { ...event, snapshot: null }]);
    return known.get(key) ?? Object.assign(row(name, event), { key });
  });
  if (items[0] !== list.firstChild || items.length !== known.size) list.replaceChildren(...items);
}
