// One zoom and one centre for several panes, moved by pointer, wheel, fingers or keyboard.
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const LARGEST_SCALE = 32; // screen pixels for one image pixel

class Zoom {
  // `moved()` is called after every change, and `pointed(pixel or null)` when the pointer moves.
  constructor(panes, moved, pointed) {
    Object.assign(this, { panes, moved, pointed, fingers: new Map() });
    for (const pane of panes) {
      pane.onpointerdown = (event) => this.press(pane, event);
      pane.onpointermove = (event) => this.move(pane, event);
      pane.onpointerup = pane.onpointercancel = (event) => this.fingers.delete(event.pointerId);
      pane.onpointerleave = (event) => event.pointerType === "mouse" && pointed(null);
      pane.ondblclick = (event) => this.scaleBy(2, this.offset(pane, event));
      pane.onkeydown = (event) => this.key(event);
      pane.onblur = () => pointed(null);
      pane.addEventListener("wheel", (event) => this.wheel(pane, event), { passive: false });
    }
  }

  reset(size = this.size) {
    Object.assign(this, { size, factor: 1, centre: size.map((side) => side / 2) });
  }

  get room() {
    return [this.panes[0].clientWidth, this.panes[0].clientHeight];
  }

  get fitted() {
    return Math.min(...this.room.map((side, axis) => side / this.size[axis]));
  }

  get scale() {
    return this.fitted * this.factor;
  }

  // Where the image's top left corner lies in a pane.
  get corner() {
    return this.room.map((side, axis) => {
      const half = Math.min(side / this.scale, this.size[axis]) / 2;
      return side / 2 - clamp(this.centre[axis], half, this.size[axis] - half) * this.scale;
    });
  }

  // The visible part, as left, top, width and height in image pixels.
  get visible() {
    const start = this.corner.map((at) => Math.max(0, Math.floor(-at / this.scale)));
    const span = this.room.map((side, axis) =>
      Math.min(this.size[axis] - start[axis], Math.ceil(side / this.scale) + 1),
    );
    return [...start, ...span];
  }

  offset(pane, event) {
    const box = pane.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  pointAt(offset) {
    return offset.map((at, axis) => (at - this.corner[axis]) / this.scale);
  }

  point(offset) {
    const pixel = this.pointAt(offset).map(Math.floor);
    this.pointed(pixel.every((at, axis) => at >= 0 && at < this.size[axis]) ? pixel : null);
  }

  // The image point under `offset` stays there.
  scaleBy(ratio, offset = this.room.map((side) => side / 2)) {
    const point = this.pointAt(offset);
    this.factor = clamp(this.factor * ratio, 1, Math.max(2, LARGEST_SCALE / this.fitted));
    this.centre = point.map((at, axis) => at + (this.room[axis] / 2 - offset[axis]) / this.scale);
    this.moved();
  }

  panBy(shift) {
    const middle = this.pointAt(this.room.map((side) => side / 2));
    this.centre = middle.map((at, axis) => at - shift[axis] / this.scale);
    this.moved();
  }

  press(pane, event) {
    pane.setPointerCapture(event.pointerId);
    this.fingers.set(event.pointerId, this.offset(pane, event));
    this.point(this.offset(pane, event));
  }

  move(pane, event) {
    const [now, before] = [this.offset(pane, event), this.fingers.get(event.pointerId)];
    if (!before) return this.point(now);
    const other = [...this.fingers].find(([id]) => id !== event.pointerId)?.[1];
    const from = (point) => Math.hypot(point[0] - other[0], point[1] - other[1]) || 1;
    if (other) this.scaleBy(from(now) / from(before), other);
    else this.panBy(now.map((at, axis) => at - before[axis]));
    this.fingers.set(event.pointerId, now);
  }

  // The wheel scrolls the page until the picture is clicked or zoomed. A pinch has ctrlKey.
  wheel(pane, event) {
    if (!(event.ctrlKey || event.metaKey || this.factor > 1 || pane.matches(":focus"))) return;
    event.preventDefault();
    this.scaleBy(2 ** clamp(-event.deltaY / 200, -0.5, 0.5), this.offset(pane, event));
  }

  command(name) {
    const ratio = { in: 2, out: 1 / 2, fit: 0, actual: 1 / this.scale }[name];
    this.scaleBy(ratio);
  }

  // Arrows move the point that is read out, a pixel at a time with Shift, and the view follows it.
  key(event) {
    const name = { "+": "in", "=": "in", "-": "out", 0: "fit", 1: "actual" }[event.key];
    const arrow = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
    if (!(name || arrow[event.key]) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    if (name) this.command(name);
    else {
      const step = event.shiftKey ? 1 : Math.max(1, Math.round(30 / this.scale));
      this.centre = this.centre.map((at, axis) =>
        clamp(at + step * arrow[event.key][axis], 0.5, this.size[axis] - 0.5),
      );
      this.moved();
    }
    this.pointed(this.centre.map(Math.floor), true);
  }
}
