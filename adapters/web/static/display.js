// How the daemon's values are put into words. They are only ever set as text.

export const element = (id) => document.getElementById(id);
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);
export const percent = (fraction) => `${Number((100 * fraction).toPrecision(2))}%`;

export const TAMPERING = { covered: "Covered", blurred: "Blurred", moved: "Turned away" };

export function duration(seconds) {
  if (seconds < 120) return `${Number(seconds.toFixed(1))} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

// The time of day, with the date unless it is today's.
export function moment(seconds) {
  const date = new Date(1000 * seconds);
  return date.toDateString() === new Date().toDateString() ? date.toLocaleTimeString() : date.toLocaleString();
}

export function make(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

// Those that stay are not touched, so they keep their focus, and a press on one still ends in a click.
export function setChildren(parent, children) {
  const wanted = new Set(children);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  children.forEach((child, index) => parent.children[index] === child || parent.insertBefore(child, parent.children[index] ?? null));
}

export function showUnknown(badge, text) {
  badge.dataset.state = "unknown";
  badge.textContent = text;
}

export function showState(badge, camera) {
  const state = camera.state === "ready" && camera.motion ? "motion" : camera.state;
  const usual = camera.repeating ? "Picture unchanged" : sentence(state.replace("_", " "));
  badge.dataset.state = camera.tampering ? "tampered" : state;
  badge.textContent = TAMPERING[camera.tampering] ?? usual;
}

export function showReason(cover, camera) {
  cover.hidden = camera.up;
  const waiting = camera.kind === "whip" ? "No publisher is sending; share a camera here. " : "";
  cover.textContent = camera.up ? "" : `${waiting}${sentence(camera.reason ?? "down")}.`;
}

export function rates(camera) {
  const size = camera.width ? `${camera.width}×${camera.height} · ` : "";
  return `${size}${camera.fps.toFixed(1)} fps · ${camera.frames_dropped.toLocaleString()} dropped`;
}
