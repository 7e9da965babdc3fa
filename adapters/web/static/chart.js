// One camera's foreground over the last minutes.

import { duration, element, percent } from "./display.js";

const SHORTEST_SPAN = 60; // seconds

export function showChart({ history, foreground_fraction }) {
  const span = Math.max(SHORTEST_SPAN, history.length);
  const peak = Math.max(0, ...history);
  const x = (index) => (300 * (span - history.length + index + 1)) / span;
  const points = history.map((value, index) => `L${x(index)} ${100 - (100 * value) / Math.max(peak, 0.01)}`);
  element("chart").firstElementChild.setAttribute("d", `M${x(0)} 100${points.join("")}V100`);
  element("span").textContent = `${duration(span)} ago`;
  element("peak").textContent = `peak ${percent(peak)}`;
  element("fraction").textContent = percent(foreground_fraction);
}
