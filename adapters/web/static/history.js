// The events of all cameras, with filters. Those are kept in the address, so a search can be bookmarked.

import { call, repeat } from "./api.js";
import { heard, missed } from "./connection.js";
import { element, make } from "./display.js";
import { listEvents } from "./events.js";

const CHOICES = ["camera", "label", "zone", "line"];
const MAIN_TYPES = ["motion_start", "object_label", "zone_enter", "line_cross", "object_stopped",
  "object_abandoned", "object_removed", "tamper_start", "camera_down"];

function queryOf(filters) {
  const query = new URLSearchParams(CHOICES.filter((name) => filters.get(name)).map((name) => [name, filters.get(name)]));
  const type = filters.get("type");
  for (const each of type === "all" ? [] : type ? [type] : MAIN_TYPES) query.append("type", each);
  for (const [field, parameter, days] of [["from", "after", 0], ["to", "before", 1]]) {
    const midnight = new Date(`${filters.get(field)}T00:00`);
    midnight.setDate(midnight.getDate() + days);
    if (midnight.getTime()) query.set(parameter, midnight.getTime() / 1000);
  }
  return query;
}

function offer(select, values) {
  const known = new Set([...select.options].map((option) => option.value));
  select.append(...values.filter((value) => !known.has(value)).map((value) => make("option", { value }, value)));
  select.disabled = select.options.length < 2;
}

export function showHistory(place, signal) {
  const form = element("filters");
  let listing = new AbortController();

  function search() {
    const filters = new URLSearchParams([...new FormData(form)].filter(([, value]) => value));
    const query = queryOf(filters);
    const time_zone = Intl.DateTimeFormat().resolvedOptions().timeZone ?? "";
    history.replaceState(null, "", `#${new URLSearchParams([["view", "events"], ...filters])}`);
    element("download").href = `api/events.csv?${query}&${new URLSearchParams({ time_zone })}`;
    listing.abort();
    listing = new AbortController();
    listEvents(query, { onAnswer: heard, onFailure: missed }, AbortSignal.any([signal, listing.signal]));
  }

  async function loadChoices() {
    const choices = await call("api/events/choices").catch(() => null);
    for (const name of choices ? CHOICES : []) offer(form.elements[name], choices[name]);
  }

  document.title = "Events · ircur";
  for (const name of CHOICES) offer(form.elements[name], place.getAll(name));
  for (const field of form.elements) field.value = place.get(field.name) ?? "";
  form.addEventListener("change", search);
  form.addEventListener("submit", (event) => event.preventDefault());
  repeat(loadChoices, 5000, signal);
  search();
}
