// The small shapes on a train's line that tell its group without colour. The SVG has the same.

/** By group. The commonest has none, and a square is a report. */
const BADGES = [
  null,
  { outline: "M-3.2 0a3.2 3.2 0 1 0 6.4 0a3.2 3.2 0 1 0-6.4 0Z" },
  { outline: "M0-4.4L4 2.8H-4Z", solid: true },
  { outline: "M0-5L3.6 0L0 5L-3.6 0Z" },
  { outline: "M-4.5 0H4.5M0-4.5V4.5M-3.2-3.2L3.2 3.2M3.2-3.2L-3.2 3.2" },
  { outline: "M0 4.8L4.4-3H-4.4Z" },
];
const GAP = { sparse: 150, crowded: 320 }; // pixels along a line
const SHARE = 0.17; // of a run: clear of the station, and of the number in its middle
const LEAST_STAND = 40; // pixels; on a shorter one, a badge would hide the stand
const REACH = 7; // pixels from a badge's middle

/** Where the groups are directions, a line's slope already tells them apart. */
export const badgesFor = (groups) => (groups.join() === "down,up" ? [] : BADGES.slice(0, groups.length));

/** Each badge is drawn once and then copied, which is far cheaper than filling it hundreds of times. */
export function stampsFor(groups, theme) {
  const scale = theme.unit * window.devicePixelRatio;
  const size = 2 * Math.ceil(REACH * scale);
  return badgesFor(groups).map((badge, group) => {
    if (!badge) return null;
    const stamp = Object.assign(document.createElement("canvas"), { width: size, height: size });
    const [context, path, colour] = [stamp.getContext("2d"), new Path2D(badge.outline), theme.groups[group]];
    context.setTransform(scale, 0, 0, scale, size / 2, size / 2);
    Object.assign(context, { fillStyle: badge.solid ? colour : theme.paper, strokeStyle: colour });
    context.lineWidth = 1.3;
    context.fill(path);
    context.stroke(path);
    return stamp;
  });
}

/** Their places depend on the zoom alone, so they keep still on a line while the graph is panned. */
export function badgeTrain(context, { theme, camera, stamps }, { strong, colour, lot }, crowded) {
  const [stamp, { time, place }, ratio] = [stamps[colour], camera, window.devicePixelRatio];
  if (!stamp) return;
  const [gap, size] = [(crowded ? GAP.crowded : GAP.sparse) * theme.unit, stamp.width / ratio];
  const lengthOf = ({ t0, km0, t1, km1 }) => Math.hypot((t1 - t0) * time.scale, (km1 - km0) * place.scale);
  const roomy = strong.filter((each) => each.km0 !== each.km1 || lengthOf(each) > LEAST_STAND * theme.unit);
  const whole = roomy.reduce((sum, stroke) => sum + lengthOf(stroke), 0);
  const every = Math.min(Math.ceil((gap * roomy.length) / whole), roomy.length);
  const corner = (middle) => Math.round((middle - size / 2) * ratio) / ratio;
  for (let n = lot % every; n < roomy.length; n += every) {
    if (!camera.sees(roomy[n])) continue;
    const { t0, km0, lane0, t1, km1, lane1 } = roomy[n];
    const [x0, y0] = [time.pixel(t0), camera.y(km0, lane0)];
    const [dx, dy] = [time.pixel(t1) - x0, camera.y(km1, lane1) - y0];
    const count = Math.max(Math.floor(Math.hypot(dx, dy) / gap), 1);
    for (let share = SHARE / count; share < 1; share += 1 / count)
      context.drawImage(stamp, corner(x0 + share * dx), corner(y0 + share * dy), size, size);
  }
}
