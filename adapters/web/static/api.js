// Requests to the daemon. Addresses are relative, so the page works under any path prefix.

export class ApiError extends Error {
  constructor(status, reason) {
    super(reason);
    this.status = status;
  }
}

export const cameraPath = (name) => `api/cameras/${encodeURIComponent(name)}`;

export async function request(path, options = {}) {
  const reply = await fetch(path, options).catch(() => {
    throw new ApiError(0, "The daemon cannot be reached. Trying again.");
  });
  if (reply.ok) return reply;
  const body = await reply.json().catch(() => ({ error: reply.statusText }));
  throw new ApiError(reply.status, body.error);
}

export async function call(path, method = "GET", body = undefined) {
  const headers = body ? { "Content-Type": "application/json" } : {};
  const reply = await request(path, { method, headers, body: JSON.stringify(body) });
  return reply.status === 204 ? null : reply.json();
}

export async function loadSnapshot(image, name, view) {
  const blob = await (await request(`${cameraPath(name)}/snapshot.jpg?view=${view}`)).blob();
  const before = image.src;
  image.src = URL.createObjectURL(blob);
  await image.decode().catch(() => {});
  URL.revokeObjectURL(before);
}

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

// Runs `step` again and again while the page is in view, until the signal aborts.
export async function repeat(step, milliseconds, signal) {
  while (!signal.aborted) {
    if (!document.hidden) await step();
    await pause(milliseconds);
  }
}
