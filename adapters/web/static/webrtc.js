// The client side of WHEP and WHIP.

import { call, pause, request } from "./api.js";

const GATHERING_MILLISECONDS = 1500;

// `prepare` adds the connection's video. The session lasts until the signal aborts.
export async function connect(endpoint, prepare, signal) {
  const iceServers = await call("api/ice-servers");
  signal.throwIfAborted();
  const connection = new RTCPeerConnection({ iceServers, bundlePolicy: "max-bundle" });
  let session = null;
  const close = () => {
    removeEventListener("pagehide", close);
    if (session) fetch(session, { method: "DELETE", keepalive: true }).catch(() => {}).finally(() => connection.close());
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
  const reply = await request(endpoint, { method: "POST", headers, body: connection.localDescription.sdp });
  session = new URL(reply.headers.get("Location"), reply.url);
  if (signal.aborted) close();
  else await connection.setRemoteDescription({ type: "answer", sdp: await reply.text() });
  return connection;
}

export const isLost = (connection) => ["failed", "disconnected", "closed"].includes(connection.connectionState);
