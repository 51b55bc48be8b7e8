// What is open is kept after the # of the page's address, so that a reload or a link comes back to it.

export const recalled = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

export const addressOf = (state) =>
  `#${new URLSearchParams(Object.entries(state).filter(([, value]) => value))}`;

export function remember(changes) {
  const address = addressOf({ ...recalled(), ...changes });
  if (address !== location.hash) history.replaceState(null, "", address);
}
