// Server-sent events, read with fetch, since EventSource cannot send a key.

import { address, pause, request } from "./client.js";

const SILENCE_S = 40; // the service pings well within this, so a longer silence is a dead link
const LONGEST_PAUSE_S = 5;

/** Follows the stream through every break, until `signal` aborts or the path is gone. */
export async function follow(path, { signal, onEvent, onState }) {
  let lastId = null;
  for (let failures = 0; !signal.aborted; failures += 1) {
    // A browser allows six connections to a host, so a tab that nobody sees gives up its own.
    while (document.hidden)
      await new Promise((seen) => document.addEventListener("visibilitychange", seen, { once: true }));
    const silence = new AbortController();
    document.addEventListener("visibilitychange", () => silence.abort(), { signal: silence.signal });
    let watchdog;
    const heard = () => {
      clearTimeout(watchdog);
      watchdog = setTimeout(() => silence.abort(), SILENCE_S * 1000);
    };
    try {
      heard();
      const headers = lastId ? { "Last-Event-ID": lastId } : {};
      const response = await request(address(path), {
        headers,
        signal: AbortSignal.any([signal, silence.signal]),
      });
      failures = 0;
      onState("live");
      for await (const { event, id, data } of eventsOf(response.body, heard)) {
        lastId = id ?? lastId;
        if (data) onEvent(event, JSON.parse(data));
      }
    } catch (error) {
      if (error.status === 404) return onState("gone");
    } finally {
      clearTimeout(watchdog);
      silence.abort();
    }
    if (signal.aborted) return;
    onState(document.hidden ? "connecting" : "broken");
    await pause(Math.min(0.5 * 2 ** failures, LONGEST_PAUSE_S));
  }
}

async function* eventsOf(body, heard) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let [rest, fields] = ["", {}];
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    heard();
    const lines = (rest + chunk.value).split(/\r?\n/);
    rest = lines.pop();
    for (const line of lines) {
      const [, name, value] = /^([^:]*):? ?(.*)$/s.exec(line);
      if (name) fields[name] = name === "data" && fields.data ? `${fields.data}\n${value}` : value;
      if (line) continue;
      yield fields;
      fields = {};
    }
  }
}
