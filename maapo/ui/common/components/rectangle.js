// Drag across a picture; sends the rectangle in the full image's pixels.
function draw({ parentElement, data, setTriggerValue }) {
  if (!parentElement.querySelector(".sheet")) {
    const sheet = document.createElement("div");
    sheet.className = "sheet chequered";
    sheet.innerHTML = `<img alt="The image to draw on" draggable="false"><div class="box" hidden>`;
    parentElement.append(sheet);
  }
  const sheet = parentElement.querySelector(".sheet");
  const box = sheet.querySelector(".box");
  sheet.querySelector("img").src = data.picture;
  sheet.style.width = `min(100%, ${(68 * data.width) / data.height}vh)`;

  const pixelAt = (event) => {
    const { left, top, width, height } = sheet.getBoundingClientRect();
    const within = (share, size) => Math.round(Math.min(Math.max(share, 0), 1) * size);
    return [
      within((event.clientX - left) / width, data.width),
      within((event.clientY - top) / height, data.height),
    ];
  };

  sheet.onpointerdown = (down) => {
    const [x0, y0] = pixelAt(down);
    const spanned = (event) => {
      const [x, y] = pixelAt(event);
      return [Math.min(x, x0), Math.min(y, y0), Math.abs(x - x0), Math.abs(y - y0)];
    };
    sheet.setPointerCapture(down.pointerId);
    sheet.onpointermove = (event) => {
      const [left, top, width, height] = spanned(event);
      box.hidden = false;
      Object.assign(box.style, {
        left: `${(100 * left) / data.width}%`,
        top: `${(100 * top) / data.height}%`,
        width: `${(100 * width) / data.width}%`,
        height: `${(100 * height) / data.height}%`,
      });
    };
    sheet.onpointerup = (event) => {
      sheet.onpointermove = sheet.onpointerup = null;
      const sides = spanned(event);
      if (sides[2] && sides[3]) setTriggerValue("drawn", sides);
      else box.hidden = true;
    };
  };
}
