// A slider over a list of values. A finger moves it only by a drag along it, never by a tap or a scroll.

import { element } from "./display.js";

const DECIDING_PIXELS = 12; // after which a touch is known for a drag or a scroll
const ECHO_MILLISECONDS = 400; // after a touch, in which a browser repeats it as a mouse's

// `onChange` gets a value once the slider is let go. The function returned shows the daemon's value.
export function slider(id, { stops, label }, onChange) {
  const input = element(id);
  let [saved, held, touch, touchedUntil] = [stops[0], null, null, 0];
  const isTouched = () => touch !== null || performance.now() < touchedUntil;

  function show() {
    const value = held ?? saved;
    // A stop of false stands for no limit, and is near to no number.
    const distances = stops.map((stop) => (stop === value ? -1 : stop === false ? Infinity : Math.abs(stop - value)));
    input.value = distances.indexOf(Math.min(...distances));
    input.ariaValueText = element(`${id}-value`).value = label(value);
  }

  function release(keep) {
    const value = held;
    held = null;
    if (keep && value !== null && value !== saved) onChange(value);
    show();
  }

  function follow({ touches: [finger] }) {
    if (!touch) return;
    const [across, down] = [finger.clientX - touch.x, finger.clientY - touch.y];
    if (Math.hypot(across, down) > DECIDING_PIXELS) touch.isDrag ??= Math.abs(across) > 2 * Math.abs(down);
    const stop = touch.stop + Math.round((across / input.clientWidth) * stops.length);
    if (touch.isDrag) show((held = stops[Math.min(Math.max(stop, 0), stops.length - 1)]));
  }

  input.max = stops.length - 1;
  input.addEventListener("pointerdown", ({ pointerType, clientX, clientY }) => {
    touch = pointerType === "mouse" ? null : { x: clientX, y: clientY, stop: Number(input.value) };
  });
  input.addEventListener("touchmove", follow, { passive: true });
  for (const type of ["touchend", "touchcancel"]) {
    input.addEventListener(type, () => {
      [touch, touchedUntil] = [null, performance.now() + ECHO_MILLISECONDS];
      release(type === "touchend");
    });
  }
  input.addEventListener("input", () => show(isTouched() || (held = stops[input.value])));
  input.addEventListener("change", () => isTouched() || release(true));
  for (const type of ["mouseup", "blur"]) input.addEventListener(type, () => isTouched() || release(true));
  return (value) => show((saved = value));
}
