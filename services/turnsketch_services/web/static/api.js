// The HTTP API, with the token if the server wants one.

const TOKEN = "turnsketch-token";

/** `status` is 0 if the aggregator could not be reached. */
export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const useToken = (token) => sessionStorage.setItem(TOKEN, token);

export async function send(method, path, { headers = {}, ...options } = {}) {
  const token = sessionStorage.getItem(TOKEN);
  if (token) headers.Authorization = `Bearer ${token}`;
  let response;
  try {
    response = await fetch(`api/v1/${path}`, { method, headers, ...options });
  } catch {
    throw new Refusal(0, "The aggregator cannot be reached.");
  }
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Refusal(response.status, problem.detail ?? `The aggregator answered ${response.status}.`);
}

// An id past 2⁵³ would be rounded as a number, so it is kept as its digits.
const keepDigits = (_, value, context) =>
  typeof value === "number" && !Number.isSafeInteger(value) && /^-?\d+$/.test(context?.source) ? context.source : value;

export const parsed = async (response) => JSON.parse(await response.text(), keepDigits);

export const get = async (path) => parsed(await send("GET", path, { signal: AbortSignal.timeout(15_000) }));

export const post = (path, document) =>
  send("POST", path, { headers: { "Content-Type": "application/json" }, body: JSON.stringify(document) });

/** A plain link could not carry the token. */
export async function download(path, name) {
  const href = URL.createObjectURL(await (await send("GET", path)).blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
