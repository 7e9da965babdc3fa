// Keeping a press from doing what it was not meant for.

const DOUBLE_TAP = { milliseconds: 600, pixels: 40 };
let pressed = null; // settles just after the present press has had its click
let latest = null;

addEventListener("pointerdown", () => {
  pressed ??= new Promise((resolve) => {
    const released = new AbortController();
    const release = () => {
      released.abort();
      setTimeout(() => resolve((pressed = null)), 50);
    };
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, release, { signal: released.signal });
    setTimeout(release, 1500);
  });
}, true);

// For what shifts the page or covers it: a click is lost if its button moves between down and up.
export const afterPress = (action) => (pressed ? pressed.then(action) : action());

// The second tap of a double tap must not hit whatever has moved under the finger.
export function onSingleTap(button, action) {
  button.addEventListener("click", (event) => {
    latest = event;
    action(event);
  });
}

addEventListener("click", (event) => {
  if (!latest || !event.detail || event.timeStamp - latest.timeStamp > DOUBLE_TAP.milliseconds) return;
  if (Math.hypot(event.clientX - latest.clientX, event.clientY - latest.clientY) > DOUBLE_TAP.pixels) return;
  event.preventDefault();
  event.stopPropagation();
}, true);
