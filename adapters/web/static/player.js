// The window that plays a clip, or shows an event's picture where there is none.

import { clipPath, request } from "./api.js";
import { element } from "./display.js";

const video = element("clip");
let opened = null;

async function causeOfFailure(address) {
  try {
    await request(address, "blob", { headers: { Range: "bytes=0-0" } });
    return { isThere: true, text: "This browser cannot play the clip. Download it, and open it in a player such as VLC." };
  } catch (error) {
    if (error.status === 404) return { isThere: false, text: "The clip is gone. The oldest are deleted to make room." };
    return { isThere: true, text: `The clip cannot be fetched: ${error.message}.` };
  }
}

function showPicture(picture, text) {
  video.hidden = true;
  element("picture").hidden = !picture;
  if (picture) element("picture").src = `${picture}?at=${Date.now()}`;
  Object.assign(element("unplayable"), { hidden: false, textContent: text });
}

export function play(wish) {
  const { title, camera, file, seconds = 0, picture = null } = (opened = wish);
  const address = file ? clipPath(camera, file) : "";
  element("playing").textContent = title;
  Object.assign(element("save"), { href: address, download: file ?? "", hidden: !file });
  element("picture").hidden = element("unplayable").hidden = true;
  element("player").showModal();
  if (!file) return showPicture(picture, "No clip shows this event.");
  video.onerror = async () => {
    const { isThere, text } = await causeOfFailure(address);
    if (opened !== wish) return;
    showPicture(picture, text);
    element("save").hidden = !isThere;
  };
  Object.assign(video, { hidden: false, src: `${address}#t=${seconds}` });
  video.play().catch(() => {});
}

export function closePlayer() {
  opened = video.onerror = null;
  for (const medium of [video, element("picture")]) medium.removeAttribute("src");
  video.load();
  element("player").close();
}

element("picture").addEventListener("error", () => (element("picture").hidden = true));
element("close-player").addEventListener("click", closePlayer);
element("player").addEventListener("cancel", closePlayer);
