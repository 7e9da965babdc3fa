// Which part of the page is shown: the login, all cameras, one of them, or the events.

import { LONG_PATIENCE, call, pause } from "./api.js";
import { showCamera } from "./camera.js";
import { heard, missed, session } from "./connection.js";
import { element } from "./display.js";
import { showHistory } from "./history.js";
import { notify, withdraw } from "./notices.js";
import { showOverview } from "./overview.js";
import { closePlayer } from "./player.js";
import { stopSharing } from "./sharing.js";

let shown = new AbortController();
let isLoggedIn = false;

// Each part is made anew from its template, so nothing of the last camera can stand under the next one's name.
function show(part) {
  shown.abort();
  shown = new AbortController();
  closePlayer();
  withdraw("cannot-share", "login", "drawing", "mistake", "older");
  element("main").replaceChildren(element(`${part}-template`).content.cloneNode(true));
  element("sections").hidden = part === "login";
  element("to-cameras").ariaCurrent = part === "history" ? null : "page";
  element("to-history").ariaCurrent = part === "history" ? "page" : null;
  document.title = "ircur";
  element("main").querySelector("h1, #token").focus();
  return shown.signal;
}

function route() {
  const place = new URLSearchParams(location.hash.slice(1));
  if (place.get("view") === "events") showHistory(place, show("history"));
  else if (place.get("camera")) showCamera(place.get("camera"), show("camera"));
  else showOverview(show("overview"));
}

function askForToken() {
  isLoggedIn = false;
  stopSharing();
  heard();
  element("log-out").hidden = true;
  if (element("login")) return;
  show("login");
  element("token").focus();
  element("login").addEventListener("submit", async (event) => {
    event.preventDefault();
    try {
      await call("api/login", "POST", { token: element("token").value }, { patience: LONG_PATIENCE });
      await start();
    } catch (error) {
      notify("login", `${error.message}.`);
    }
  });
}

async function start() {
  for (;;) {
    try {
      const { needs_token, logged_in } = await call("api/login");
      if (!logged_in) return askForToken();
      isLoggedIn = true;
      heard();
      element("log-out").hidden = !needs_token;
      return route();
    } catch (error) {
      missed(error);
      await pause(2000);
    }
  }
}

element("log-out").addEventListener("click", async () => {
  stopSharing();
  try {
    await call("api/login", "DELETE");
    withdraw("log-out", "change");
    askForToken();
  } catch (error) {
    notify("log-out", `You are still logged in: ${error.message}. Try again.`);
  }
});
session.addEventListener("ended", askForToken);
addEventListener("hashchange", () => isLoggedIn && route());
start();
