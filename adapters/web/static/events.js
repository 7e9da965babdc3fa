// A list of events, the newest first, which holds still while it is read.

import { call, repeat } from "./api.js";
import { TAMPERING, duration, element, make, moment, sentence, setChildren } from "./display.js";
import { notify, withdraw } from "./notices.js";
import { play } from "./player.js";

const PAGE = 40; // events
const LEAD_SECONDS = 0.5; // before an event, at which its clip begins to play

function describe(event) {
  const who = event.label ? sentence(event.label) : `Object ${event.object}`;
  const thing = event.label ? sentence(event.label) : "Something";
  const inZones = event.zones?.length ? ` in ${event.zones.join(", ")}` : "";
  if (event.type === "motion_start") return "Motion started";
  if (event.type === "motion_end") return `Motion ended after ${duration(event.duration)}`;
  if (event.type === "zone_enter") return `${who} entered ${event.zone}`;
  if (event.type === "zone_exit") return `${who} left ${event.zone} after ${duration(event.duration)}`;
  if (event.type === "line_cross") return `${who} crossed ${event.line} ${event.direction}`;
  if (event.type === "object_stopped") return `${who} stopped`;
  if (event.type === "object_abandoned") return `${thing} was left${inZones}`;
  if (event.type === "object_removed") return `${thing} was taken${inZones}`;
  if (event.type === "object_label") return `${who} seen (${Math.round(100 * event.confidence)}% sure)`;
  if (event.type === "tamper_start") return TAMPERING[event.kind];
  if (event.type === "tamper_end") return `No longer ${TAMPERING[event.kind].toLowerCase()}, after ${duration(event.duration)}`;
  if (event.type === "clip") return `Saved a clip of ${duration(event.end - event.start)}`;
  return sentence(event.type.replace("_", " ")) + (event.reason ? `: ${event.reason}` : "");
}

function newRow(first, namesCamera) {
  let event = first;
  const picture = event.has_snapshot ? `api/events/${encodeURIComponent(event.id)}/snapshot.jpg` : null;
  const image = picture && make("img", { loading: "lazy", alt: "", src: picture, onerror: () => (image.hidden = true) });
  const where = `${namesCamera ? `${event.camera} · ` : ""}${moment(event.time)}`;
  const mark = make("span", { className: "mark" });
  const words = make("span", { className: "words" }, make("span", {}, describe(event)), make("span", { className: "muted" }, where));
  const button = make("button", { className: "event" }, make("span", { className: picture ? "thumb" : "gap" }, image || ""), words, mark);
  button.onclick = () => {
    const seconds = Math.max(0, event.clip_seconds - LEAD_SECONDS);
    play({ title: `${describe(event)} · ${where}`, camera: event.camera, file: event.clip, seconds, picture });
  };
  let wasMoving = false;

  // Its clip may come later, and so may a better picture of a motion that is still going on.
  function update(latest, isMoving) {
    event = latest;
    button.disabled = !(event.clip || picture);
    mark.textContent = event.clip ? "▶" : "";
    mark.title = event.clip ? "Play the clip" : "";
    if (image && wasMoving) image.src = `${picture}?at=${Date.now()}`;
    wasMoving = isMoving;
  }
  return Object.assign(make("li", {}, button), { update });
}

// A live list takes in new events by itself, unless it is being read. Any other offers them by a button.
export function listEvents(query, { isLive = false, onAnswer = () => {}, onFailure = () => {} }, signal) {
  const [list, newer, older, empty] = ["events", "newer", "older", "no-events"].map(element);
  let rows = new Map();
  let [first, next, touchedAt] = [null, null, -Infinity];
  const load = (cursor) => call(`api/events?${query}&${new URLSearchParams({ limit: PAGE, cursor })}`);
  const isBeingRead = () =>
    list.scrollTop > 0 || list.matches(":hover, :focus-within") || element("player").open || performance.now() - touchedAt < 10000;

  function add(page, kept) {
    const before = rows;
    rows = new Map(kept);
    for (const event of page.events) {
      if (!rows.has(event.id)) rows.set(event.id, before.get(event.id) ?? newRow(event, !isLive));
      if (!before.has(event.id)) rows.get(event.id).update(event, isMoving(event, page));
    }
    next = page.next;
    setChildren(list, [...rows.values()]);
    older.hidden = !next;
    empty.hidden = rows.size > 0;
  }

  function isMoving(event, page) {
    const latest = page.events.find((each) => each.camera === event.camera && each.type.startsWith("motion"));
    return event.type === "motion_start" && latest === event && Date.now() / 1000 - event.time < 30;
  }

  function showNewest() {
    add(first, []);
    newer.classList.add("idle");
    list.scrollTop = 0;
  }

  async function poll() {
    try {
      first = await load("");
    } catch (error) {
      return signal.aborted || onFailure(error);
    }
    if (signal.aborted) return;
    onAnswer();
    for (const event of first.events) rows.get(event.id)?.update(event, isMoving(event, first));
    const count = first.events.filter((event) => !rows.has(event.id)).length;
    if (!rows.size || (count && isLive && !isBeingRead())) return showNewest();
    newer.textContent = `Show ${count}${count === PAGE ? " or more" : ""} new`;
    newer.classList.toggle("idle", !count);
  }

  async function loadOlder() {
    const cursor = next;
    try {
      const page = await load(cursor);
      if (!signal.aborted && cursor === next) add(page, rows);
      withdraw("older");
    } catch (error) {
      notify("older", `The older events did not come: ${error.message}.`);
    }
  }

  list.replaceChildren();
  older.hidden = empty.hidden = true;
  newer.classList.add("idle");
  newer.addEventListener("click", showNewest, { signal });
  older.addEventListener("click", loadOlder, { signal });
  list.addEventListener("touchstart", () => (touchedAt = performance.now()), { signal, passive: true });
  repeat(poll, isLive ? 1000 : 2000, signal);
}
