// Short messages over the page. News goes by itself; a fault stays until it is dismissed.

import { button, byId, h } from "./dom.js";

const NEWS_S = 6;
const MOST = 3;

function show(kind, text) {
  const messages = byId("messages");
  const message = h(
    `div.${kind}`,
    h("p", text.replaceAll("`", "")),
    button("Dismiss", () => message.remove(), { class: "small" }),
  );
  for (const old of [...messages.children]) if (old.firstChild.textContent === text) old.remove();
  messages.append(message);
  if (messages.children.length > MOST) messages.firstChild.remove();
  return message;
}

export function tell(text) {
  const message = show("caution", text);
  setTimeout(() => message.remove(), NEWS_S * 1000);
}

export const warn = (text) => show("fault", text);

/** A handler that ignores a second press while it works, and says why if it fails. */
export function attempt(work) {
  let busy = false;
  return async (...given) => {
    if (busy) return;
    busy = true;
    try {
      await work(...given);
    } catch (error) {
      warn(error.message);
    } finally {
      busy = false;
    }
  };
}
