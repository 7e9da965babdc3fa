// One camera's recent past: the chart and the events.

import { duration, element, percent, sentence } from "./display.js";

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
  if (event.type === "motion_start") return "Motion started";
  if (event.type === "motion_end") return `Motion ended after ${duration(event.duration)}`;
  return sentence(event.type.replace("_", " ")) + (event.reason ? `: ${event.reason}` : "");
}

export function showEvents({ events }) {
  const items = events.map((event) => {
    const item = document.createElement("li");
    const time = document.createElement("time");
    time.textContent = new Date(1000 * event.time).toLocaleTimeString();
    item.append(time, describe(event));
    return item;
  });
  element("events").replaceChildren(...items.reverse());
}
