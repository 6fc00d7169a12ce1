// A picture, its histogram and one threshold to move. `data.scores` has each threshold's score.
const MARKUP = `
  <figure><img alt="Coins on a dark, unevenly lit background"><figcaption>Image</figcaption></figure>
  <figure>
    <canvas role="img" aria-label="The coins' pixels at or above the threshold"></canvas>
    <figcaption></figcaption>
  </figure>
  <div class="panel">
    <div class="row"><fieldset aria-label="Criterion"></fieldset><button></button></div>
    <div class="plot">
      <svg viewBox="0 0 256 100" preserveAspectRatio="none" aria-hidden="true">
        <path class="below"/><path class="above"/><path class="score"/>
        <path class="best"/><path class="cut"/>
      </svg>
      <input type="range" min="0" max="255" value="60" aria-label="Threshold">
    </div>
    <div class="row key"><span>0</span><span>Bars: pixels of each value. Curve: the score.</span><span>255</span></div>
    <output></output>
  </div>`;

function draw({ parentElement, data }) {
  if (parentElement.querySelector(".demo")) return;
  const demo = document.createElement("div");
  demo.className = "demo";
  demo.innerHTML = MARKUP;
  parentElement.append(demo);
  const part = (selector) => demo.querySelector(selector);
  const [image, canvas, slider] = ["img", "canvas", "input"].map(part);
  for (const [index, name] of Object.keys(data.scores).entries()) {
    const label = document.createElement("label");
    const radio = { type: "radio", name: "criterion", value: name, checked: !index };
    label.append(Object.assign(document.createElement("input"), radio), name);
    part("fieldset").append(label);
  }

  const tallest = Math.max(...data.counts);
  const bars = (from, to) =>
    data.counts
      .slice(from, to)
      .map((count, n) => `M${from + n} 100v${(-80 * count) / tallest}h1V100z`)
      .join("");

  function paint(threshold) {
    Object.assign(canvas, { width: image.naturalWidth, height: image.naturalHeight });
    const context = canvas.getContext("2d", { willReadFrequently: true });
    context.drawImage(image, 0, 0);
    const pixels = context.getImageData(0, 0, canvas.width, canvas.height);
    for (let at = 0; at < pixels.data.length; at += 4) {
      pixels.data.set(pixels.data[at] < threshold ? [28, 38, 40] : [45, 190, 175], at);
    }
    context.putImageData(pixels, 0, 0);
  }

  function update() {
    const threshold = slider.valueAsNumber;
    const scores = data.scores[part(":checked").value];
    const optimum = Math.max(...scores);
    const best = scores.indexOf(optimum);
    const score = scores[threshold];
    const curve = scores.flatMap((s, t) => (s === null ? [] : `${t} ${100 - (95 * s) / optimum}`));
    part(".below").setAttribute("d", bars(0, threshold));
    part(".above").setAttribute("d", bars(threshold, 256));
    part(".score").setAttribute("d", `M${curve.join("L")}`);
    part(".best").setAttribute("d", `M${best} 5V100`);
    part(".cut").setAttribute("d", `M${threshold} 0V100`);
    part("canvas + figcaption").textContent = `Pixels of ${threshold} or more`;
    part("button").textContent = `Go to the optimum, ${best}`;
    part("button").onclick = () => {
      slider.value = best;
      update();
    };
    const gap = (100 * (1 - score / optimum)).toPrecision(2);
    const verdict = score === optimum ? "No threshold scores higher." : `That is ${gap}% below the optimum.`;
    part("output").textContent =
      score === null
        ? `Threshold ${threshold} leaves a class empty.`
        : `Threshold ${threshold} scores ${score.toPrecision(5)}. ${verdict}`;
    if (image.naturalWidth) paint(threshold);
  }

  demo.oninput = image.onload = update;
  image.src = data.picture;
  update();
}
