// One band's histogram with thresholds to drag or type, beside the picture that they make.
// The picture is repainted here at once from 256 levels; the server's exact one then replaces it.
const editors = new WeakMap();
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const short = (value) => (Number.isInteger(value) ? value : Number(value.toPrecision(6)));

function add(parent, tag, properties) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

async function pixelsOf(url) {
  const image = Object.assign(new Image(), { src: url });
  await image.decode();
  const pen = new OffscreenCanvas(image.width, image.height).getContext("2d");
  pen.drawImage(image, 0, 0);
  return pen.getImageData(0, 0, image.width, image.height);
}

class Editor {
  constructor(parent) {
    this.root = add(parent, "div", { className: "editor" });
    this.root.innerHTML = `<div>
        <div class="plot"><svg preserveAspectRatio="none" aria-hidden="true"><path/></svg><div></div></div>
        <div class="axis"><span></span><span>▲ optimum</span><span></span></div>
        <div class="fields"></div>
      </div>
      <canvas class="chequered" role="img" aria-label="The image with these thresholds"></canvas>`;
    this.find = (selector) => this.root.querySelector(selector);
  }

  // Edits are numbered, and the server echoes the last that it saw: an older answer must not
  // pull a threshold back from under the pointer.
  get settled() {
    return !this.dragging && !this.unsent && this.data.seen >= this.sent;
  }

  async update(data, send) {
    const layout = JSON.stringify([data.band, data.low, data.high, data.optimum, data.heights]);
    Object.assign(this, { data, send });
    if (layout !== this.layout) {
      Object.assign(this, { layout, sent: data.seen, unsent: false, dragging: false });
      this.draw();
    }
    this.flush();
    if (this.settled) this.values = [...data.thresholds];
    this.show();
    const [exact, levels] = await Promise.all([data.picture, data.levels].map(pixelsOf));
    if (this.data !== data) return;
    Object.assign(this, { exact, levels });
    this.paint();
  }

  share(value) {
    return clamp((value - this.data.low) / (this.data.high - this.data.low), 0, 1);
  }

  draw() {
    const { heights, colour, band, low, high, integer, optimum, thresholds } = this.data;
    const outline = heights.map((height, bar) => `V${1 - height}H${bar + 1}`).join("");
    this.find("svg").setAttribute("viewBox", `0 0 ${heights.length} 1`);
    this.find("path").setAttribute("d", `M0 1${outline}V1Z`);
    this.find("path").setAttribute("fill", colour);
    this.find(".axis :first-child").textContent = short(low);
    this.find(".axis :last-child").textContent = short(high - integer);
    const [marks, fields] = [this.find(".plot div"), this.find(".fields")];
    marks.replaceChildren();
    fields.replaceChildren();
    for (const value of optimum) {
      const mark = add(marks, "span", { className: "best", textContent: "▲" });
      mark.style.left = `${100 * this.share(value)}%`;
    }
    this.controls = thresholds.map((_, index) => {
      const handle = add(marks, "div", { className: "handle" });
      handle.dataset.number = index + 1;
      handle.onpointerdown = (event) => this.drag(handle, index, event);
      const input = add(add(fields, "label", { textContent: index + 1 }), "input", {
        type: "number",
        step: integer ? 1 : "any",
        ariaLabel: `${band} threshold ${index + 1}`,
      });
      input.oninput = () => (input.typing = true);
      input.onchange = () => {
        input.typing = false;
        if (Number.isFinite(input.valueAsNumber)) this.move(index, input.valueAsNumber);
        else this.show();
      };
      return { handle, input };
    });
  }

  drag(handle, index, down) {
    this.dragging = true;
    handle.setPointerCapture(down.pointerId);
    handle.onpointermove = (event) => {
      const { low, high, integer } = this.data;
      const { left, width } = this.find(".plot").getBoundingClientRect();
      const step = integer ? 1 : (high - low) / 1000;
      const least = (this.values[index - 1] ?? low) + step;
      const most = (this.values[index + 1] ?? high) - step;
      const at = clamp(low + ((event.clientX - left) / width) * (high - low), least, most);
      if (least <= most) this.move(index, integer ? Math.round(at) : at);
    };
    handle.onlostpointercapture = () => {
      handle.onpointermove = null;
      this.dragging = false;
      this.flush(true);
      this.paint();
    };
  }

  move(index, value) {
    if (this.values[index] === value) return;
    this.values[index] = value;
    this.values.sort((a, b) => a - b);
    this.unsent = true;
    this.flush(!this.dragging);
    this.show();
    this.paint();
  }

  // During a drag, only one edit is under way at a time.
  flush(now = false) {
    if (!this.unsent || !(now || this.data.seen >= this.sent)) return;
    this.unsent = false;
    this.send({ number: ++this.sent, thresholds: [...this.values] });
  }

  show() {
    this.controls.forEach(({ handle, input }, index) => {
      handle.style.left = `${100 * this.share(this.values[index])}%`;
      if (!input.typing) input.value = short(this.values[index]);
    });
  }

  paint() {
    if (!this.exact) return;
    const { width, height } = this.exact;
    const shown = new ImageData(this.exact.data.slice(), width, height);
    if (!this.settled) {
      const paints = this.paints();
      for (let at = 0; at < shown.data.length; at += 4) {
        const paint = paints[this.levels.data[at]];
        for (const channel of this.data.channels) shown.data[at + channel] = paint;
      }
    }
    const canvas = Object.assign(this.find("canvas"), { width, height });
    canvas.style.width = `min(100%, ${(290 * width) / height}px)`;
    canvas.getContext("2d").putImageData(shown, 0, 0);
  }

  // For each of the 256 levels, its class's mean as a brightness on screen.
  paints() {
    const { low, high, counts, integer, window } = this.data;
    const classOf = (value) => this.values.filter((threshold) => threshold <= value).length;
    const middle = (place, places) => low + ((place + 0.5) / places) * (high - low) - integer / 2;
    const classes = [0, ...this.values].map(() => ({ sum: 0, count: 0 }));
    counts.forEach((count, bar) => {
      const value = middle(bar, counts.length);
      classes[classOf(value)].sum += count * value;
      classes[classOf(value)].count += count;
    });
    return Array.from({ length: 256 }, (_, level) => {
      const { sum, count } = classes[classOf(middle(level, 256))];
      const mean = count ? sum / count : middle(level, 256);
      return (255 * (mean - window[0])) / (window[1] - window[0]);
    });
  }
}

function draw({ parentElement, data, setTriggerValue }) {
  if (!editors.has(parentElement)) editors.set(parentElement, new Editor(parentElement));
  editors.get(parentElement).update(data, (edit) => setTriggerValue("edit", edit));
}
