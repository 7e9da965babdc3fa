// Whether the daemon answers. Each part of the page asks through `heard` or `missed`.

import { notify, withdraw } from "./notices.js";

export const session = new EventTarget(); // tells when the login has "ended"
let heardAt = null;

export function heard() {
  if (document.body.classList.contains("away")) withdraw("connection", "cannot-share");
  document.body.classList.remove("away");
  heardAt = new Date();
}

export function missed(error) {
  if (error.status === 401) return void session.dispatchEvent(new Event("ended"));
  const since = heardAt ? ` It was last heard at ${heardAt.toLocaleTimeString()}.` : "";
  document.body.classList.add("away");
  notify("connection", `${error.message}.${since} Trying again.`, false);
}
