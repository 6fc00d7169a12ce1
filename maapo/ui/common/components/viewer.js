// The original and the result, side by side or under a wipe, with the search beside them.
// zoom.js and search.js come before this script.
const viewers = new WeakMap();
const REPLAY_MS = 2000;
const REST_MS = 120; // how long the pointer or the view rests before the server is asked
const KEYS = "Plus and minus zoom, 0 fits, 1 shows actual pixels, and arrows move.";

const pane = (name) => `<figure class="${name}" tabindex="0">
    <img class="chequered" draggable="false"><img class="detail" alt="" draggable="false" hidden>
    ${name === "after" ? '<canvas aria-hidden="true" hidden></canvas>' : ""}
    <span class="cursor" hidden></span><figcaption></figcaption></figure>`;
const LAYOUT = `<div class="panes">${pane("before")}${pane("after")}
    <div class="divider" role="slider" tabindex="0" aria-label="Wipe"></div>
    <output class="readout"></output>
  </div>
  <div class="histograms"></div>
  <div class="chart">
    <div class="title"></div><div class="key"></div>
    <div class="plot" role="img"></div>
    <progress aria-label="Evaluations spent"></progress>
    <div class="status"><span class="spent"></span><button class="again">Replay</button></div>
  </div>
  <div class="tools">
    <button name="out" aria-label="Zoom out" title="Zoom out">−</button>
    <button name="in" aria-label="Zoom in" title="Zoom in">+</button>
    <button name="actual" title="Actual pixels">1:1</button>
    <button name="fit" title="Show the whole image">Fit</button>
  </div>`;

class Viewer {
  constructor(parent) {
    this.root = parent.appendChild(make("div", { class: "viewer" }));
    this.root.innerHTML = LAYOUT;
    this.find = (selector) => this.root.querySelector(selector);
    this.panes = [...this.root.querySelectorAll("figure")];
    this.pictures = new Map(); // the server sends each once, and names it afterwards
    this.zoom = new Zoom(this.panes, () => this.place(), (...at) => this.point(...at));
    for (const button of this.root.querySelectorAll(".tools button")) {
      button.onclick = () => this.zoom.command(button.name);
    }
    this.find(".again").onclick = () => (this.playing ? this.endReplay() : this.replay());
    this.addWipe();
    this.observer = new ResizeObserver(() => this.place());
    this.observer.observe(this.panes[0]);
  }

  addWipe() {
    const divider = this.find(".divider");
    const wipeTo = (share) => {
      this.wipe = clamp(share, 0, 100);
      this.root.style.setProperty("--wipe", `${this.wipe}%`);
      divider.setAttribute("aria-valuenow", Math.round(this.wipe));
    };
    wipeTo(50);
    divider.onkeydown = ({ key }) => wipeTo(this.wipe + ({ ArrowLeft: -5, ArrowRight: 5 }[key] ?? 0));
    divider.onpointerdown = ({ pointerId }) => divider.setPointerCapture(pointerId);
    divider.onpointermove = ({ pointerId, clientX }) => {
      const { left, width } = this.find(".panes").getBoundingClientRect();
      if (divider.hasPointerCapture(pointerId)) wipeTo((100 * (clientX - left)) / width);
    };
  }

  update(data, send) {
    const before = this.data;
    Object.assign(this, { data, send });
    if (!this.receive()) send("missing", Date.now());
    if (`${before?.image} ${before?.size}` !== `${data.image} ${data.size}`) this.zoom.reset(data.size);
    for (const mode of ["wipe", "stale"]) this.root.classList.toggle(mode, data[mode]);
    this.root.classList.toggle("searched", Boolean(data.chart));
    this.root.style.setProperty("--aspect", data.size[0] / data.size[1]);
    this.find(".divider").hidden = !data.wipe;
    this.find(".chart").hidden = !data.chart;
    this.find(".again").hidden = data.running || data.frames.length < 2;
    ["Original", data.label].forEach((label, index) => {
      const figure = this.panes[index];
      const [whole, detail] = figure.querySelectorAll("img");
      this.setPicture(whole, data.pictures[index]);
      this.setPicture(detail, data.detail?.pictures[index]);
      whole.alt = figure.querySelector("figcaption").textContent = label;
      figure.ariaLabel = `${label}. ${KEYS}`;
    });
    this.place();
    this.showReadout();
    if (before?.token === data.token && (this.playing || !data.running)) return;
    const isNew = window.maapoReplayed !== data.token; // coming back to the page replays nothing
    const wanted = !matchMedia("(prefers-reduced-motion: reduce)").matches;
    window.maapoReplayed = data.token;
    if (data.replay && data.frames.length > 1 && data.chart && isNew && wanted) this.replay();
    else this.endReplay();
  }

  // Keeps the pictures that the data names. Returns false if one is missing.
  receive() {
    const { pictures, detail, source } = this.data;
    const named = [...pictures, ...(detail?.pictures ?? []), source?.picture].filter(Boolean);
    const known = new Map([...this.pictures, ...named.filter((p) => p.url).map((p) => [p.name, p.url])]);
    this.pictures = new Map(named.map(({ name }) => [name, known.get(name)]));
    return [...this.pictures.values()].every(Boolean);
  }

  setPicture(image, picture) {
    const url = this.pictures.get(picture?.name);
    if (url && image.dataset.name !== picture.name) {
      image.src = url;
      image.dataset.name = picture.name;
    }
    image.hidden = !url;
  }

  place() {
    if (!this.data || !this.zoom.room[0]) return;
    const { size, side, detail } = this.data;
    const { scale, corner, factor, visible } = this.zoom;
    // A shrunk picture has every n-th pixel, so it covers a whole number of steps.
    const put = (element, [left, top, ...span], longest) => {
      const step = Math.ceil(Math.max(...span) / longest);
      const [width, height] = span.map((each) => Math.ceil(each / step) * step * scale);
      const [x, y] = [corner[0] + left * scale, corner[1] + top * scale];
      element.style.cssText = `left:${x}px;top:${y}px;width:${width}px;height:${height}px`;
      element.classList.toggle("shrunk", scale * step < 1);
    };
    for (const figure of this.panes) {
      const [whole, part] = figure.querySelectorAll("img");
      put(whole, [0, 0, ...size], side);
      if (detail) put(part, detail.crop, detail.side);
      if (this.pixel) put(figure.querySelector(".cursor"), [...this.pixel, 1, 1], 1);
    }
    put(this.find("canvas"), [0, 0, ...size], side);
    this.root.classList.toggle("zoomed", factor > 1);
    const step = Math.ceil(Math.max(...size) / side);
    const coarse = step > 1 && factor > 1 && scale * step * devicePixelRatio > 1;
    this.askLater("detail", coarse ? visible : null, detail?.crop);
  }

  point(pixel, byKeyboard = false) {
    this.pixel = pixel;
    for (const figure of this.panes) figure.querySelector(".cursor").hidden = !byKeyboard;
    if (byKeyboard) this.place();
    this.showReadout();
  }

  showReadout() {
    const { pixel, data } = this;
    const answer = pixel && String(data.probe?.at) === String(pixel) ? ` · ${data.probe.text}` : "";
    this.find(".readout").textContent = pixel ? `x ${pixel[0]}, y ${pixel[1]}${answer}` : "";
    this.askLater("probe", pixel ?? data.probe?.at, data.probe?.at);
  }

  askLater(name, wanted, present) {
    clearTimeout(this[`${name}Timer`]);
    if (String(wanted ?? "") === String(present ?? "") || this.data.running) return;
    if (`${wanted} ${this.data.token}` === this[`${name}Asked`]) return;
    this[`${name}Timer`] = setTimeout(() => {
      this[`${name}Asked`] = `${wanted} ${this.data.token}`;
      this.send(name, wanted);
    }, REST_MS);
  }

  drawSearch(spent, thresholds) {
    if (this.data.chart) drawChart(this.find(".chart"), this.data.chart, spent);
    drawHistograms(this.find(".histograms"), this.data.histograms, thresholds);
  }

  async paintFrame(thresholds) {
    const { source, pictures, token } = this.data;
    const { name } = source.picture ?? pictures[0];
    if (this.painted?.name !== name) {
      const image = Object.assign(new Image(), { src: this.pictures.get(name) ?? "" });
      const ready = image.decode().then(() => new FramePainter(image, source.bands), () => null);
      this.painted = this.pictures.get(name) && { name, ready };
    }
    const painter = await this.painted?.ready;
    if (!painter || token !== this.data.token || !(this.playing || this.data.running)) return;
    painter.paint(this.find("canvas"), thresholds);
    this.find("canvas").hidden = false;
  }

  replay() {
    const { frames } = this.data;
    let [shown, last, elapsed] = [-1, undefined, 0];
    const tick = (now) => {
      // A slow frame makes the replay longer, rather than skipping most of it.
      elapsed += clamp(now - (last ?? now), 0, 200);
      last = now;
      const index = Math.floor((elapsed / REPLAY_MS) * frames.length);
      if (index >= frames.length) return this.endReplay();
      if (index !== shown) {
        const [spent, thresholds] = frames[index];
        this.drawSearch(spent, thresholds);
        if (String(thresholds) !== String(frames[shown]?.[1])) this.paintFrame(thresholds);
        shown = index;
      }
      this.playing = requestAnimationFrame(tick);
    };
    cancelAnimationFrame(this.playing);
    this.setPlaying(true);
    tick(performance.now());
  }

  endReplay() {
    const { chart, thresholds, running } = this.data;
    cancelAnimationFrame(this.playing);
    this.setPlaying(false);
    this.drawSearch(chart?.spent, thresholds);
    if (running) this.paintFrame(thresholds);
    else this.find("canvas").hidden = true;
  }

  // The page fades the final figures while the replay has not reached them.
  setPlaying(playing) {
    this.playing = playing;
    this.find(".again").textContent = playing ? "Skip" : "Replay";
    this.root.classList.toggle("playing", playing);
    document.documentElement.classList.toggle("replaying", playing);
  }

  remove() {
    cancelAnimationFrame(this.playing);
    for (const timer of [this.probeTimer, this.detailTimer]) clearTimeout(timer);
    this.setPlaying(false);
    this.observer.disconnect();
    this.root.remove();
  }
}

function draw({ parentElement, data, setStateValue }) {
  if (!viewers.has(parentElement)) viewers.set(parentElement, new Viewer(parentElement));
  viewers.get(parentElement).update(data, setStateValue);
  return () => {
    viewers.get(parentElement)?.remove();
    viewers.delete(parentElement);
  };
}
