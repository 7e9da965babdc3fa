// Requests to the daemon. Addresses are relative, so the page works under any path prefix.

const PATIENCE = 5000; // milliseconds for a whole answer
export const LONG_PATIENCE = 20000; // for one that the daemon may rightly take its time over

export class ApiError extends Error {
  constructor(status, reason, isTimeOut = false) {
    super(reason);
    Object.assign(this, { status, isTimeOut });
  }
}

export const cameraPath = (name) => `api/cameras/${encodeURIComponent(name)}`;
export const clipPath = (name, file) => `${cameraPath(name)}/clips/${encodeURIComponent(file)}`;

// Gives the reply with its `content`, read as "json", "text" or "blob".
export async function request(path, form, { patience = PATIENCE, ...options } = {}) {
  const signal = AbortSignal.timeout(patience);
  try {
    const reply = await fetch(path, { ...options, signal });
    if (reply.ok) return Object.assign(reply, { content: reply.status === 204 ? null : await reply[form]() });
    const body = await reply.json().catch(() => ({}));
    throw new ApiError(reply.status, body.error ?? `the daemon cannot be reached (status ${reply.status})`);
  } catch (error) {
    if (error instanceof ApiError) throw error;
    throw new ApiError(0, signal.aborted ? "the daemon does not answer" : "the daemon cannot be reached", signal.aborted);
  }
}

export async function call(path, method = "GET", body = undefined, { headers, patience } = {}) {
  const type = body ? { "Content-Type": "application/json" } : {};
  const options = { method, headers: { ...type, ...headers }, body: JSON.stringify(body), patience };
  return (await request(path, "json", options)).content;
}

export async function loadSnapshot(image, name, view, signal) {
  const { content } = await request(`${cameraPath(name)}/snapshot.jpg?view=${view}`, "blob");
  if (signal.aborted) return;
  const address = URL.createObjectURL(content);
  image.src = address;
  await image.decode().catch(() => {});
  URL.revokeObjectURL(address);
}

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

// Runs `step` again and again while the page is in view, until the signal aborts.
export async function repeat(step, milliseconds, signal) {
  while (!signal.aborted) {
    if (!document.hidden) await step();
    await pause(milliseconds);
  }
}
