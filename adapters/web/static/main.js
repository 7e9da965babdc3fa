// Which part of the page is shown: the login, all cameras, or one.

import { call } from "./api.js";
import { showCamera } from "./camera.js";
import { element, notify } from "./display.js";
import { showOverview } from "./overview.js";

let shown = new AbortController();

function show(id) {
  shown.abort();
  shown = new AbortController();
  for (const part of ["login", "overview", "camera"]) element(part).hidden = part !== id;
  document.title = "ircur";
  element("tally").textContent = "";
  (id === "login" ? element("token") : element(id).querySelector("h1")).focus();
  return shown.signal;
}

function failed(error) {
  if (error.status === 401) start();
  else notify(error.message);
}

function route() {
  notify("");
  const name = new URLSearchParams(location.hash.slice(1)).get("camera");
  if (name) showCamera(name, show("camera"), failed);
  else showOverview(show("overview"), failed);
}

async function start() {
  try {
    const { needs_token, logged_in } = await call("api/login");
    element("log-out").hidden = !(needs_token && logged_in);
    if (logged_in) route();
    else show("login");
  } catch (error) {
    notify(error.message);
    setTimeout(start, 2000);
  }
}

element("login").addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    await call("api/login", "POST", { token: element("token").value });
    element("token").value = "";
    await start();
  } catch (error) {
    notify(error.message);
  }
});
element("log-out").addEventListener("click", () => {
  shown.abort();
  call("api/login", "DELETE").then(start, failed);
});
addEventListener("hashchange", () => element("login").hidden && route());
start();
