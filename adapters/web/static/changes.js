// Changing a camera's settings, and undoing that.
//
// A change is a function from the camera to the settings that it sets. The daemon takes those only if
// nobody else has changed anything meanwhile. Otherwise the function is applied again, to the newer camera.

import { ApiError, call, cameraPath } from "./api.js";
import { element, same } from "./display.js";
import { afterPress, onSingleTap } from "./gestures.js";
import { notify, withdraw } from "./notices.js";

const ATTEMPTS = 4;
const MOST_UNDONE = 50;
export const RESET = () => null;

function withSettings(camera, { frozen = camera.frozen, ...settings }) {
  const given = Object.entries(settings).filter(([, value]) => value !== null);
  return { ...camera, frozen, settings: { ...camera.settings, ...Object.fromEntries(given) } };
}

function restoredPlaces(before, after, present) {
  const of = (places, name) => (Object.hasOwn(places, name) ? places[name] : undefined);
  const choose = (name) => [name, of(same(of(before, name), of(after, name)) ? present : before, name)];
  return Object.fromEntries(Object.keys({ ...before, ...present }).map(choose).filter(([, points]) => points));
}

function restoredAreas(before, after, present) {
  const isIn = (areas) => (area) => areas.some((each) => same(each, area));
  const kept = before.filter((area) => !isIn(after)(area) || isIn(present)(area));
  return [...kept, ...present.filter((area) => !isIn(before)(area) && !isIn(after)(area))];
}

// It takes back only what that change did.
function inverse(before, after) {
  return ({ settings }) => {
    const restored = before.frozen === after.frozen ? {} : { frozen: before.frozen };
    for (const [key, value] of Object.entries(before.settings)) {
      if (same(value, after.settings[key])) continue;
      const restore = key === "ignore" ? restoredAreas : typeof value === "object" ? restoredPlaces : () => value;
      restored[key] = restore(value, after.settings[key], settings[key]);
    }
    if (before.ignores_by_image !== after.ignores_by_image) restored.ignore = before.ignores_by_image ? null : before.settings.ignore;
    return restored;
  };
}

// `show` gets the camera as it will be once the changes that are under way are saved.
export function trackChanges(name, show, signal) {
  const pending = [];
  const done = [];
  let known = null;
  let turn = Promise.resolve();
  let hasFailed = false;

  // One request at a time, so that an old answer never overwrites a newer one.
  function inTurn(step) {
    const result = turn.then(step);
    turn = result.catch(() => {});
    return result;
  }

  function expected(camera, change) {
    try {
      return withSettings(camera, change(camera) ?? {});
    } catch {
      return camera; // it will be refused in its turn
    }
  }

  function render() {
    if (signal.aborted || !known) return;
    show(pending.reduce(expected, known), pending.length ? "saving" : hasFailed ? "failed" : "saved");
    afterPress(() => {
      if (signal.aborted) return;
      element("undo-bar").hidden = !done.length;
      element("undone").textContent = done.at(-1)?.words ?? "";
    });
  }

  async function send(change) {
    for (let attempt = 1; ; attempt++) {
      const before = known;
      const headers = { "If-Match": `"${before.revision}"` };
      try {
        const settings = change(before) ?? undefined;
        known = await call(`${cameraPath(name)}/settings`, settings ? "PATCH" : "DELETE", settings, { headers });
        return before;
      } catch (error) {
        if (error.status !== 412 || attempt === ATTEMPTS) throw error;
        known = await call(cameraPath(name));
      }
    }
  }

  function complain(error) {
    const outcome = error.isTimeOut ? "may not have been saved" : "was not saved";
    notify("change", `Your change to ${name} ${outcome}: ${error.message}.`);
    hasFailed = true;
  }

  // `words` tell of it beside Undo. Gives whether it was saved.
  function apply(words, change) {
    pending.push(change);
    render();
    return inTurn(async () => {
      try {
        const before = await send(change);
        if (words && before.revision !== known.revision) done.push({ words, undo: inverse(before, known) });
        if (done.length > MOST_UNDONE) done.shift();
        withdraw("change", "mistake");
        hasFailed = false;
      } catch (error) {
        complain(error);
      }
      pending.shift();
      render();
      return !hasFailed;
    });
  }

  const load = (path, method) => inTurn(async () => render((known = await call(path, method))));
  onSingleTap(element("undo"), async () => {
    const last = done.pop();
    if (last && !(await apply(null, last.undo))) render(done.push(last));
  });
  element("keep").addEventListener("click", () => render(done.splice(0)));
  return {
    apply,
    refresh: () => load(cameraPath(name)),
    relearn: () => load(`${cameraPath(name)}/relearn`, "POST").catch(complain),
  };
}

export function refuse(reason) {
  throw new ApiError(409, reason);
}
