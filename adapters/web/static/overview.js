// A card for each camera.

import { call, loadSnapshot, repeat } from "./api.js";
import { heard, missed } from "./connection.js";
import { element, make, rates, setChildren, showReason, showState, showUnknown } from "./display.js";

const wishes = { search: "", troubleFirst: false }; // they outlast a visit to a camera
const linkTo = (camera) => `#${new URLSearchParams({ camera })}`;
const trouble = (camera) => (camera.tampering ? 3 : !camera.up && !camera.ended ? 2 : Number(camera.repeating));

function newCard(name) {
  const card = element("card").content.firstElementChild.cloneNode(true);
  card.querySelector("a").href = linkTo(name);
  card.querySelector("strong").textContent = name;
  return card;
}

function inView(card) {
  const { top, bottom } = card.getBoundingClientRect();
  return bottom > 0 && top < innerHeight;
}

export function showOverview(signal) {
  let cards = new Map();
  let cameras = null;
  let withClips = [];

  function arrange() {
    if (!cameras) return;
    const matches = (name) => name.toLowerCase().includes(wishes.search.trim().toLowerCase());
    const found = cameras.filter((camera) => matches(camera.name));
    if (wishes.troubleFirst) found.sort((one, other) => trouble(other) - trouble(one));
    setChildren(element("cards"), found.map((camera) => cards.get(camera.name)));
    element("no-cameras").hidden = found.length > 0;
    element("no-cameras").textContent = cameras.length ? "No camera has such a name." : "This daemon runs no cameras.";
    const others = withClips.filter((name) => !cards.has(name) && matches(name));
    element("others").hidden = !others.length;
    if (element("other-names").textContent === others.join("")) return;
    element("other-names").replaceChildren(...others.map((name) => make("a", { href: linkTo(name), className: "button" }, name)));
  }

  async function refresh() {
    try {
      cameras = await call("api/cameras");
    } catch (error) {
      if (signal.aborted) return;
      for (const card of cards.values()) showUnknown(card.querySelector(".badge"), "Unknown");
      return missed(error);
    }
    if (signal.aborted) return;
    heard();
    cards = new Map(cameras.map(({ name }) => [name, cards.get(name) ?? newCard(name)]));
    for (const camera of cameras) {
      const card = cards.get(camera.name);
      showState(card.querySelector(".badge"), camera);
      showReason(card.querySelector(".cover"), camera);
      card.querySelector(".rates").textContent = rates(camera);
    }
    element("tally").textContent = `${cameras.filter((camera) => camera.up).length} of ${cameras.length} cameras up`;
    arrange();
  }

  async function loadPicture({ name, up, width }) {
    const image = cards.get(name).querySelector("img");
    if (!(up && width && inView(cards.get(name)))) return;
    await loadSnapshot(image, name, "overlay", signal).then(() => (image.hidden = false), () => {});
  }

  // A few at a time, or they would take all of the browser's connections, and the states would time out.
  async function loadPictures() {
    const waiting = [...(cameras ?? [])];
    const loadInTurn = async () => {
      while (waiting.length && !signal.aborted) {
        const camera = waiting.shift();
        if (cards.has(camera.name)) await loadPicture(camera);
      }
    };
    await Promise.all([loadInTurn(), loadInTurn(), loadInTurn()]);
  }

  element("search").value = wishes.search;
  element("trouble-first").checked = wishes.troubleFirst;
  element("search").addEventListener("input", ({ target }) => arrange((wishes.search = target.value)));
  element("trouble-first").addEventListener("change", ({ target }) => arrange((wishes.troubleFirst = target.checked)));
  call("api/clips").then((names) => (withClips = names), () => {});
  repeat(refresh, 700, signal);
  repeat(loadPictures, 500, signal);
}
