// Drawing a search at one moment: its chart, its thresholds on the histograms, and its picture.
const MOST_LABELS = 8;
const percent = (share) => `${(100 * share).toFixed(2)}%`;
const short = (value) => String(Number.isInteger(value) ? value : Number(value.toPrecision(4)));

// Text is only ever set as text, since bands' names come from the user's file.
function make(tag, attributes = {}, ...children) {
  const inSvg = ["svg", "path"].includes(tag);
  const element = inSvg
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function unitSquare(...paths) {
  const box = { viewBox: "0 0 1 1", preserveAspectRatio: "none", "aria-hidden": true };
  return make("svg", box, ...paths);
}

function drawChart(root, chart, spent) {
  const placed = (kind, x, y, text, colour = "") =>
    make("span", { class: kind, style: `left:${percent(x)};bottom:${percent(y)};${colour}` }, text);
  const curves = chart.series.map(({ points, colour, mark }, index) => {
    const shown = points.filter(([at], n) => at <= spent || !n);
    const [before, after] = [shown.at(-1), points[shown.length]];
    const share = after ? Math.log(spent / before[0]) / Math.log(after[0] / before[0]) || 0 : 0;
    const x = before[1] + clamp(share, 0, 1) * ((after?.[1] ?? 0) - before[1]);
    const steps = shown.map(([, across, up]) => `H${across}V${1 - up}`).join("");
    const d = `M${shown[0][1]} ${1 - shown[0][2]}${steps}H${x}`;
    const dashes = ["", "6 4", "2 3", "8 3 2 3"][index % 4];
    return [
      make("path", { class: "curve", d, stroke: colour, "stroke-dasharray": dashes }),
      placed("tip", x, before[2], mark, `color:${colour}`),
    ];
  });
  const grid = make("path", { class: "grid", d: chart.yTicks.map(([y]) => `M0 ${1 - y}H1`).join("") });
  root.querySelector(".plot").replaceChildren(
    unitSquare(grid, make("path", { class: "baseline", d: "M0 1H1" }), ...curves.map((c) => c[0])),
    ...chart.xTicks.map(([x, text]) => placed("x", x, 0, text)),
    ...chart.yTicks.map(([y, text]) => placed("y", 0, y, text)),
    placed("base", 0, 0, chart.baseline),
    ...curves.map((curve) => curve[1]),
  );
  root.querySelector(".title").textContent = root.querySelector(".plot").ariaLabel = chart.title;
  root.querySelector(".key").replaceChildren(
    ...chart.series.map(({ name, colour, mark }) =>
      make("span", {}, make("i", { style: `color:${colour}` }, mark), ` ${name}`),
    ),
  );
  Object.assign(root.querySelector("progress"), { max: chart.budget, value: spent });
  const [done, budget] = [spent, chart.budget].map((number) => number.toLocaleString("en"));
  root.querySelector(".spent").textContent = `${done} of ${budget} evaluations`;
}

function drawHistograms(root, histograms, thresholds) {
  const drawn = histograms.map(({ name, colour, low, high, ends, heights, optimum }, band) => {
    const left = (value) => `left:${percent(clamp((value - low) / (high - low), 0, 1))}`;
    const bars = heights.map((h, n) => `V${1 - h / 100}H${((n + 1) / heights.length).toFixed(4)}`);
    const label = (value) => (thresholds[band].length > MOST_LABELS ? "" : short(value));
    return make(
      "div",
      { class: "histogram", style: `--colour:${colour}` },
      make(
        "div",
        { class: "bars", role: "img", "aria-label": `The histogram of ${name}, with thresholds` },
        unitSquare(make("path", { d: `M0 1${bars.join("")}V1Z` })),
        ...optimum.map((value) => make("span", { class: "best", style: left(value) }, "▲")),
        ...thresholds[band].map((value) =>
          make("span", { class: "cut", style: left(value) }, make("b", {}, label(value))),
        ),
      ),
      make("div", { class: "ends" }, ...[ends[0], name, ends[1]].map((t) => make("span", {}, t))),
    );
  });
  root.replaceChildren(...drawn);
  drawn.flatMap(overlappingLabels).forEach((label) => label.remove());
}

function overlappingLabels(histogram) {
  let end = -Infinity;
  return [...histogram.querySelectorAll(".cut b")].filter((label) => {
    const { left, right } = label.getBoundingClientRect();
    if (left < end) return true;
    end = right;
    return false;
  });
}

// Paints class means from a picture's 256 levels. The server's exact picture replaces the last frame.
class FramePainter {
  constructor(image, bands) {
    const pen = new OffscreenCanvas(image.naturalWidth, image.naturalHeight).getContext("2d");
    pen.drawImage(image, 0, 0);
    const source = pen.getImageData(0, 0, image.naturalWidth, image.naturalHeight);
    const counts = [0, 1, 2].map(() => new Uint32Array(256));
    for (let at = 0, { data } = source; at < data.length; at += 4) {
      if (data[at + 3]) for (let c = 0; c < 3; c++) counts[c][data[at + c]]++;
    }
    const target = new ImageData(source.data.slice(), source.width);
    Object.assign(this, { image, bands, source, counts, target });
  }

  table(channel, thresholds) {
    const [band, low, high] = this.bands[channel] ?? this.bands[0];
    const levels = thresholds[band].map((t) => Math.ceil((255 * (t - low)) / (high - low) - 1e-9));
    const edges = [0, ...levels.map((level) => clamp(level, 0, 256)), 256];
    const table = new Uint8Array(256);
    edges.slice(1).forEach((stop, number) => {
      let [size, sum] = [0, 0];
      for (let level = edges[number]; level < stop; level++) {
        size += this.counts[channel][level];
        sum += this.counts[channel][level] * level;
      }
      table.fill(Math.round(sum / size), edges[number], stop);
    });
    return table;
  }

  paint(canvas, thresholds) {
    const [red, green, blue] = [0, 1, 2].map((channel) => this.table(channel, thresholds));
    const [from, to] = [this.source.data, this.target.data];
    for (let at = 0; at < from.length; at += 4) {
      to[at] = red[from[at]];
      to[at + 1] = green[from[at + 1]];
      to[at + 2] = blue[from[at + 2]];
    }
    Object.assign(canvas, { width: this.source.width, height: this.source.height });
    canvas.getContext("2d").putImageData(this.target, 0, 0);
  }
}
