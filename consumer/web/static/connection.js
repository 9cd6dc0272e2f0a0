// Talks to the daemon. The token travels only in a header, which is why EventSource is not used.

const PATIENCE_MS = 8000;
const SILENCE_MS = 30000;

// A browser may refuse storage altogether.
export function remembered(storage, key, value) {
  try {
    if (value !== undefined) window[storage].setItem(key, value);
    return window[storage].getItem(key);
  } catch {
    return value ?? null;
  }
}

let token = remembered("sessionStorage", "keiho-token");

export const hasToken = () => Boolean(token);

export function useToken(text) {
  token = remembered("sessionStorage", "keiho-token", text.trim());
}

function headers() {
  if (!token) return {};
  return { Authorization: `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}` };
}

// Resolves to { board } or to { fault }, which is "locked", "storeDown", "broken" or "lost".
export async function askBoard(parameters) {
  try {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    const answer = await fetch(`board?${new URLSearchParams(parameters)}`, { headers: headers(), signal });
    if (answer.status === 401) return { fault: "locked" };
    if (answer.status === 500) return { fault: "broken" };
    const body = await answer.json();
    if (answer.ok) return { board: body };
    return { fault: body.error === "store_down" ? "storeDown" : "broken" };
  } catch {
    return { fault: "lost" };
  }
}

// Resolves to the response, or to null if there is none.
export const askHistory = (parameters) =>
  fetch(`board/history?${new URLSearchParams(parameters)}`, { headers: headers() }).catch(() => null);

// Resolves to the status, or to 0 if there is none.
export async function acknowledge(id, body) {
  try {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    const options = { method: "POST", headers: headers(), body: JSON.stringify(body), signal };
    return (await fetch(`api/v1/acknowledgements/${id}`, options)).status;
  } catch {
    return 0;
  }
}

let following = null;

// Calls back whenever the stream stirs or ends. The events themselves are not kept.
export async function follow(stirred) {
  if (following) return;
  const mine = (following = new AbortController());
  let silence;
  try {
    const answer = await fetch("api/v1/stream", { headers: headers(), signal: mine.signal });
    const reader = answer.body.getReader();
    while (answer.ok && !(await reader.read()).done) {
      clearTimeout(silence);
      silence = setTimeout(() => mine.abort(), SILENCE_MS);
      stirred();
    }
    if (answer.ok) stirred();
  } catch {
    stirred();
  }
  clearTimeout(silence);
  following = null;
}

export function unfollow() {
  following?.abort();
}
