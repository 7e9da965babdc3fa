// One camera's clips, the newest first.

import { call, cameraPath, clipPath, repeat } from "./api.js";
import { duration, element, make, moment, setChildren } from "./display.js";
import { notify, withdraw } from "./notices.js";
import { play } from "./player.js";

const PAGE = 50; // clips
const YEAR = 365 * 86400;

function row(camera, { file, start, end }) {
  const when = start > YEAR ? moment(start) : `${duration(start)} into its recording`;
  const title = `${when}, ${end === null ? "unfinished" : duration(end - start)}`;
  const address = clipPath(camera, file);
  const button = make("button", { onclick: () => play({ title, camera, file, picture: address.replace(/\w+$/, "jpg") }) }, `▶ ${title}`);
  return Object.assign(make("li", {}, button, make("a", { href: address, download: file, className: "button end" }, "Download")), { end });
}

// The function returned takes the camera, and notices when it has a new clip.
export function showClips(name, signal) {
  const [list, older, panel] = ["clips", "older-clips", "clips-panel"].map(element);
  let rows = new Map();
  let [latest, isDue] = [null, true];

  async function load(before) {
    const clips = await call(`${cameraPath(name)}/clips?${new URLSearchParams({ limit: PAGE, before })}`);
    const kept = (clip) => (rows.get(clip.file)?.end === clip.end ? rows.get(clip.file) : row(name, clip));
    rows = new Map([...(before ? rows : []), ...clips.map((clip) => [clip.file, kept(clip)])]);
    setChildren(list, [...rows.values()]);
    older.hidden = clips.length < PAGE;
    if (rows.size) panel.hidden = false;
  }

  async function refresh() {
    const isBeingRead = list.scrollTop > 0 || rows.size > PAGE || list.matches(":hover");
    if (!isDue || (rows.size && isBeingRead)) return;
    isDue = false;
    await load("").catch((error) => (isDue = error.status !== 404));
  }

  older.addEventListener("click", () =>
    load([...rows.keys()].at(-1)).then(
      () => withdraw("older"),
      (error) => notify("older", `The older clips did not come: ${error.message}.`),
    ),
  );
  repeat(refresh, 1000, signal);
  return ({ latest_clip, keeps_clips }) => {
    isDue ||= latest_clip !== latest;
    latest = latest_clip;
    if (keeps_clips) panel.hidden = false;
  };
}
