// A card for each camera.

import { call, loadSnapshot, repeat } from "./api.js";
import { element, notify, rates, showReason, showState } from "./display.js";

function newCard(name) {
  const card = element("card").content.firstElementChild.cloneNode(true);
  card.querySelector("a").href = `#${new URLSearchParams({ camera: name })}`;
  card.querySelector("strong").textContent = name;
  return element("cards").appendChild(card);
}

function inView(card) {
  const { top, bottom } = card.getBoundingClientRect();
  return bottom > 0 && top < innerHeight;
}

export function showOverview(signal, failed) {
  const cards = new Map();
  element("cards").replaceChildren();

  async function fill(camera) {
    if (!cards.has(camera.name)) cards.set(camera.name, newCard(camera.name));
    const card = cards.get(camera.name);
    const image = card.querySelector("img");
    showState(card.querySelector(".badge"), camera);
    showReason(card.querySelector(".cover"), camera);
    card.querySelector(".rates").textContent = rates(camera);
    if (camera.up && camera.width && inView(card)) {
      await loadSnapshot(image, camera.name, "overlay").then(() => (image.hidden = false), () => {});
    }
  }

  async function refresh() {
    const cameras = await call("api/cameras");
    if (signal.aborted) return;
    notify("");
    const names = new Set(cameras.map((camera) => camera.name));
    for (const [name, card] of cards) {
      if (!names.has(name)) {
        card.remove();
        cards.delete(name);
      }
    }
    element("no-cameras").hidden = cameras.length > 0;
    element("tally").textContent = `${cameras.filter((camera) => camera.up).length} of ${cameras.length} cameras up`;
    await Promise.all(cameras.map(fill));
  }

  repeat(() => refresh().catch(failed), 700, signal);
}
