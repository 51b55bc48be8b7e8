// Which hours and kilometres are in view, and where they fall on the canvas.

const LEAST_SPAN_S = 300;
const SPARE_S = 1800;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

class Axis {
  from = 0;
  to = 1;
  low = 0; // the limits of the two above
  high = 1;
  leastSpan = 0;
  first = 0; // pixels
  last = 1;

  get scale() {
    return (this.last - this.first) / (this.to - this.from);
  }

  pixel(value) {
    return this.first + (value - this.from) * this.scale;
  }

  value(pixel) {
    return this.from + (pixel - this.first) / this.scale;
  }

  show(from, to) {
    const span = clamp(to - from, this.leastSpan, this.high - this.low);
    this.from = clamp((from + to - span) / 2, this.low, this.high - span);
    this.to = this.from + span;
  }

  pan(pixels) {
    this.show(this.from + pixels / this.scale, this.to + pixels / this.scale);
  }

  /** What is under `pixel` stays there. */
  zoom(factor, pixel = (this.first + this.last) / 2) {
    const [about, span] = [this.value(pixel), this.to - this.from];
    const ratio = clamp(span / factor, this.leastSpan, this.high - this.low) / span;
    this.show(about + (this.from - about) * ratio, about + (this.to - about) * ratio);
  }

  /** Moves only if the value is out of view, or at its edge. */
  reveal(value) {
    const span = this.to - this.from;
    if (Math.abs(value - (this.from + this.to) / 2) > 0.45 * span)
      this.show(value - span / 2, value + span / 2);
  }
}

export class Camera {
  time = new Axis();
  place = new Axis();
  box = { left: 0, top: 0, right: 1, bottom: 1 };

  #yard = { km: 0, pixels: 0 }; // the most room for a station's lanes

  /** How many pixels from its line a station's tracks reach. */
  get yard() {
    return Math.min(this.#yard.km * this.place.scale, this.#yard.pixels);
  }

  y(km, lane) {
    return this.place.pixel(km) + lane * this.yard;
  }

  sees({ t0, km0, t1, km1 }) {
    const { time, place } = this;
    return (
      t1 > time.from && t0 < time.to && Math.max(km0, km1) >= place.from && Math.min(km0, km1) <= place.to
    );
  }

  /** `positions` are the kilometres of the route's stations. */
  limit(times, positions) {
    const lengthKm = positions.at(-1);
    this.#yard.km = lengthKm / positions.length / 8;
    const [low, high] = [Math.min(...times) - SPARE_S, Math.max(...times) + SPARE_S];
    Object.assign(this.time, { low, high, leastSpan: LEAST_SPAN_S });
    Object.assign(this.place, { low: 0, high: lengthKm, leastSpan: lengthKm / 100 });
    for (const axis of [this.time, this.place]) axis.show(axis.from, axis.to);
  }

  /** `inset` keeps the first and last stations off the frame. */
  fit(box, inset) {
    this.box = box;
    this.#yard.pixels = inset / 2;
    Object.assign(this.time, { first: box.left, last: box.right });
    Object.assign(this.place, { first: box.top + inset, last: box.bottom - inset });
  }
}
