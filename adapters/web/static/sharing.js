// This device's camera as a WHIP publisher. It goes on while other cameras are looked at.

import { cameraPath, pause } from "./api.js";
import { notify, withdraw } from "./notices.js";
import { connect, isLost } from "./webrtc.js";

const shared = new Map();

export const isShared = (name) => shared.has(name);

export function stopSharing() {
  for (const control of shared.values()) control.abort();
  withdraw("sharing-stopped");
}

export async function toggleSharing(name) {
  if (shared.has(name)) return shared.get(name).abort();
  withdraw("cannot-share", "sharing-stopped");
  if (!navigator.mediaDevices) {
    return notify("cannot-share", "Browsers share a camera only over HTTPS or on localhost. Set tls_certificate and tls_key.");
  }
  const control = new AbortController();
  let stream = null;
  shared.set(name, control);
  try {
    const video = { width: { ideal: 1280 }, height: { ideal: 720 }, facingMode: { ideal: "environment" } };
    stream = await navigator.mediaDevices.getUserMedia({ video });
    const [track] = stream.getTracks();
    control.signal.addEventListener("abort", () => track.stop()); // at once, whatever is still awaited
    control.signal.throwIfAborted();
    track.contentHint = "detail"; // under load, fewer frames rather than a new size, which is a new scene
    const send = (peer) => peer.addTransceiver(track, { direction: "sendonly" });
    const connection = await connect(`${cameraPath(name)}/whip`, send, control.signal);
    while (!control.signal.aborted && !isLost(connection) && track.readyState === "live") await pause(200);
    if (!control.signal.aborted) notify("sharing-stopped", `Sharing as ${name} has stopped: the connection or the camera was lost.`);
  } catch (error) {
    if (!control.signal.aborted) notify("cannot-share", `The camera cannot be shared: ${error.message}.`);
  }
  control.abort();
  stream?.getTracks().forEach((track) => track.stop());
  shared.delete(name);
}
