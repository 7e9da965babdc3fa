// The ignored areas: drawing them, and removing any one.

import { element, make, same } from "./display.js";
import { onSingleTap } from "./gestures.js";
import { caption, line, path } from "./sketch.js";

// Gives the tool that draws one, and a function that shows a camera's.
export function editAreas(changes) {
  let shown = null;

  function row(area, index) {
    const button = make("button", { ariaLabel: `Remove area ${index + 1}` }, "Remove");
    const without = ({ settings }) => ({ ignore: settings.ignore.filter((each) => !same(each, area)) });
    onSingleTap(button, () => changes.apply("Removed an ignored area.", without));
    return make("li", {}, make("span", {}, `Ignored area ${index + 1}`), button);
  }

  function show({ settings: { ignore } }) {
    if (same(ignore, shown)) return;
    shown = ignore;
    element("ignored").replaceChildren(...ignore.map((area) => path(`${line(area)}Z`)));
    element("area-numbers").replaceChildren(...ignore.map((area, index) => caption(`${index + 1}`, area)));
    element("area-list").replaceChildren(...ignore.map(row));
  }

  const done = (area) => changes.apply("Added an ignored area.", ({ settings }) => ({ ignore: [...settings.ignore, area] }));
  return { tools: [{ id: "draw", noun: "area", done }], show };
}
