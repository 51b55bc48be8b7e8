// Forms in a dialog. What the API refuses is said beside the form, which stays as it was filled in.

import { button, fill, h } from "./dom.js";

let numFields = 0;

/** The control's `name` is the field of the API's that it fills, by which a fault finds it. */
export function field(label, control, { hint, wide } = {}) {
  control.id = `field-${(numFields += 1)}`;
  if (hint) control.setAttribute("aria-describedby", `${control.id}-hint`);
  const advice = hint && h("small", { id: `${control.id}-hint` }, hint);
  return h(wide ? "div.field.wide" : "div.field", h("label", { for: control.id }, label), control, advice);
}

/** `actions` maps each button's label to its work; the first is what Enter does. Success closes the form. */
export function openForm({ title, body, actions = {}, fault, insistent = false }) {
  const faults = h("div.fault", { role: "alert" }, fault);
  const submits = Object.keys(actions).map((label, n) =>
    h(n ? "button" : "button.primary", { value: label }, label),
  );
  const leave = !insistent && button(submits.length ? "Cancel" : "Close", () => dialog.close());
  const form = h("form.stack", h("h2", title), body, faults, h("div.row", submits, h("span.grow"), leave));
  const dialog = h("dialog", { "aria-label": title }, form);
  let [busy, done] = [false, false];
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (busy) return;
    form.ariaBusy = busy = true;
    fill(faults);
    for (const control of form.elements) control.ariaInvalid = null;
    try {
      await actions[(event.submitter ?? submits[0]).value]();
      done = true;
      dialog.close();
    } catch (error) {
      showFaults(form, faults, error);
    } finally {
      form.ariaBusy = busy = false;
    }
  };
  dialog.onclose = () => (insistent && !done ? dialog.showModal() : dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}

/** A fault that the form finds for itself, shown as the API's are. */
export const faultAt = ({ name }, message) =>
  Object.assign(new Error(message), { faults: [{ pointer: `/${name}`, message }] });

const MOST_FAULTS = 8;

function showFaults(form, place, error) {
  const faults = error.faults?.length ? error.faults : [{ pointer: "", message: error.message }];
  const more = faults.length > MOST_FAULTS && h("p", `And ${faults.length - MOST_FAULTS} more.`);
  fill(
    place,
    faults.slice(0, MOST_FAULTS).map(({ message }) => h("p", message.replaceAll("`", ""))),
    more,
  );
  const named = ({ pointer }) =>
    pointer
      .split("/")
      .map((name) => form.elements.namedItem(name))
      .findLast(Boolean);
  const wrong = faults.map(named).filter(Boolean);
  for (const control of wrong) control.ariaInvalid = true;
  wrong[0]?.focus();
  place.scrollIntoView({ block: "nearest" });
}
