// One camera's clips: the list, and the player.

import { call, cameraPath } from "./api.js";
import { duration, element } from "./display.js";

const REFRESH = 30000; // milliseconds; old clips are deleted without an event
let shown = { name: null, latest: null, at: 0 };

function row(name, clip) {
  const address = `${cameraPath(name)}/clips/${encodeURIComponent(clip.file)}`;
  const when = new Date(1000 * clip.start).toLocaleString();
  const play = document.createElement("button");
  play.textContent = clip.end === null ? `${when}, unfinished` : `${when}, ${duration(clip.end - clip.start)}`;
  play.onclick = () => {
    const player = Object.assign(element("clip"), { src: address, hidden: false });
    element("unplayable").hidden = true;
    player.onerror = () => {
      player.hidden = true;
      element("unplayable").hidden = false;
    };
    player.play().catch(() => {});
  };
  const save = Object.assign(document.createElement("a"), { href: address, download: clip.file });
  const item = document.createElement("li");
  item.append(play, Object.assign(save, { textContent: "Save", className: "end" }));
  return item;
}

export async function showClips({ name, events, keeps_clips }) {
  const latest = events.findLast((event) => event.type === "clip")?.file;
  if (name === shown.name && latest === shown.latest && Date.now() - shown.at < REFRESH) return;
  if (name !== shown.name) {
    element("clip").pause();
    element("clip").hidden = element("unplayable").hidden = true;
  }
  shown = { name, latest, at: Date.now() };
  const clips = await call(`${cameraPath(name)}/clips`).catch(() => []);
  if (name !== shown.name) return;
  element("clips-panel").hidden = !keeps_clips && !clips.length;
  element("clips").replaceChildren(...clips.map((clip) => row(name, clip)));
}
