// The client side of WHEP and WHIP.

import { LONG_PATIENCE, call, pause, request } from "./api.js";

const GATHERING_MILLISECONDS = 1500;

// `prepare` adds the connection's video. The session lasts until the signal aborts.
export async function connect(endpoint, prepare, signal) {
  const iceServers = await call("api/ice-servers");
  signal.throwIfAborted();
  const connection = new RTCPeerConnection({ iceServers, bundlePolicy: "max-bundle" });
  let session = null;
  const close = () => {
    removeEventListener("pagehide", close);
    if (session) request(session, "text", { method: "DELETE", keepalive: true }).catch(() => {}).finally(() => connection.close());
    else connection.close();
    session = null;
  };
  signal.addEventListener("abort", close);
  addEventListener("pagehide", close);
  prepare(connection);
  const gathered = new Promise((resolve) => {
    connection.onicegatheringstatechange = () => connection.iceGatheringState === "complete" && resolve();
  });
  await connection.setLocalDescription();
  await Promise.race([gathered, pause(GATHERING_MILLISECONDS)]);
  signal.throwIfAborted();
  const headers = { "Content-Type": "application/sdp" };
  const offer = { method: "POST", headers, body: connection.localDescription.sdp, patience: LONG_PATIENCE };
  const reply = await request(endpoint, "text", offer);
  session = new URL(reply.headers.get("Location"), reply.url);
  if (signal.aborted) close();
  else await connection.setRemoteDescription({ type: "answer", sdp: reply.content });
  return connection;
}

export const isLost = (connection) => ["failed", "disconnected", "closed"].includes(connection.connectionState);
