// The public API. Addresses are relative to the page, and the key goes only in a header.

import { askForKey, storedKey } from "./key.js";

const PROBLEM = "urn:railmend:problem:";

/** An RFC 9457 problem, or any other reason that a request came to nothing. */
export class Problem extends Error {
  constructor({ type = "", status = 0, detail, faults = [] }) {
    super(detail);
    Object.assign(this, { kind: type.replace(PROBLEM, ""), status, faults });
  }
}

export function address(path, query = {}) {
  const url = new URL(`v1/${path}`, document.baseURI);
  for (const [name, value] of Object.entries(query)) if (value != null) url.searchParams.set(name, value);
  return url;
}

/** A response with a good status. Whenever the service wants a key, the user is asked for it. */
export async function request(url, options = {}) {
  for (;;) {
    const key = storedKey();
    const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
    const response = await fetch(url, { ...options, headers }).catch(() => {
      throw new Problem({ detail: "The service cannot be reached." });
    });
    if (response.ok) return response;
    const { status } = response;
    const problem = await response.json().catch(() => null);
    if (status !== 401) throw new Problem({ status, detail: `The service answered ${status}.`, ...problem });
    if (key === storedKey()) await askForKey(key && problem?.detail);
  }
}

export const get = async (path, query) => (await request(address(path, query))).json();

export async function send(method, path, body, query) {
  const json = body && !(body instanceof FormData);
  const content = json
    ? { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } }
    : { body };
  const response = await request(address(path, query), { method, ...content });
  return response.status === 204 ? null : response.json();
}

export const isOpen = (job) => ["queued", "running"].includes(job?.status);

export const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, seconds * 1000));
