// What has gone wrong. Each matter has a line of its own, which stays until that matter is over.

import { element, make, sentence } from "./display.js";
import { afterPress } from "./gestures.js";

const lines = new Map();

function show() {
  element("notice").replaceChildren(...lines.values());
  element("notice").hidden = !lines.size;
}

export function notify(matter, text, isDismissible = true) {
  if (lines.get(matter)?.firstChild.textContent === sentence(text)) return;
  const line = make("p", {}, make("span", {}, sentence(text)));
  if (isDismissible) line.append(make("button", { onclick: () => withdraw(matter) }, "Dismiss"));
  lines.set(matter, line);
  afterPress(show);
}

export function withdraw(...matters) {
  if (matters.filter((matter) => lines.delete(matter)).length) afterPress(show);
}
