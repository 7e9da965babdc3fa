// The live view: JPEG pictures at once, and WebRTC in their place for as long as it delivers.

import { cameraPath, loadSnapshot, pause, repeat } from "./api.js";
import { element } from "./display.js";
import { connect, isLost } from "./webrtc.js";

const RETRY_MILLISECONDS = 10000;

export function showLive(name, view, hasPicture, signal) {
  const video = element("video");
  const still = element("still");
  let connection = null;
  let isLate = false;
  const playing = () => connection?.connectionState === "connected" && video.videoWidth > 0;

  async function keepConnected() {
    if (!hasPicture()) return;
    const attempt = new AbortController();
    const ended = AbortSignal.any([signal, attempt.signal]);
    const receive = (peer) => {
      video.srcObject = new MediaStream([peer.addTransceiver("video", { direction: "recvonly" }).receiver.track]);
    };
    try {
      connection = await connect(`${cameraPath(name)}/whep?view=${view}`, receive, ended);
      while (!ended.aborted && !document.hidden && !isLost(connection)) await pause(300);
    } catch {
      // The pictures go on meanwhile.
    }
    connection = null;
    attempt.abort();
    if (!document.hidden) await pause(RETRY_MILLISECONDS);
  }

  async function fallBack() {
    isLate = false;
    if (!playing() && hasPicture()) {
      isLate = await loadSnapshot(still, name, view, signal).then(() => false, () => true);
    }
    if (signal.aborted) return;
    still.hidden = playing() || !still.hasAttribute("src");
    element("transport").textContent = !hasPicture() ? "" : playing() ? "Live by WebRTC" : isLate ? "No new picture" : "JPEG pictures";
    if (isLate) await pause(1000);
  }

  still.hidden = true;
  still.removeAttribute("src");
  repeat(keepConnected, 300, signal);
  repeat(fallBack, 120, signal);
}
