// Two pictures, side by side or under a wipe, fitted or at actual pixels.
// At actual pixels each picture is only a crop; dragging asks the server for the next one.
const views = new WeakMap();
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function build(parent) {
  const root = document.createElement("div");
  root.className = "viewer";
  const pane = (name) =>
    `<figure class="${name}"><img class="chequered" draggable="false"><figcaption></figcaption></figure>`;
  root.innerHTML = `${pane("before")}${pane("after")}
    <div class="divider" role="slider" tabindex="0" aria-label="Wipe"></div>`;
  parent.append(root);
  const view = { root, panes: [...root.querySelectorAll("figure")], wipe: 50 };
  view.observer = new ResizeObserver(() => place(view));
  view.observer.observe(root);

  const divider = root.querySelector(".divider");
  const wipeTo = (percent) => {
    view.wipe = clamp(percent, 0, 100);
    root.style.setProperty("--wipe", `${view.wipe}%`);
    divider.setAttribute("aria-valuenow", Math.round(view.wipe));
  };
  wipeTo(view.wipe);
  divider.onkeydown = ({ key }) => wipeTo(view.wipe + ({ ArrowLeft: -5, ArrowRight: 5 }[key] ?? 0));
  onDrag(divider, (event) => {
    const { left, width } = root.getBoundingClientRect();
    wipeTo((100 * (event.clientX - left)) / width);
  });
  for (const figure of view.panes) {
    const pan = (event, before) => {
      if (!view.data.actual) return;
      view.centre[0] -= event.clientX - before.clientX;
      view.centre[1] -= event.clientY - before.clientY;
      place(view);
    };
    onDrag(figure, pan, () => view.data.actual && view.send(view.centre.map(Math.round)));
  }
  return view;
}

function onDrag(element, move, end) {
  element.onpointerdown = (down) => {
    let before = down;
    element.setPointerCapture(down.pointerId);
    element.onpointermove = (event) => {
      move(event, before);
      before = event;
    };
    element.onlostpointercapture = () => {
      element.onpointermove = null;
      end?.();
    };
  };
}

function place({ panes, data, centre }) {
  panes.forEach((figure, index) => {
    const { size, crop } = data.pictures[index];
    const room = [figure.clientWidth, figure.clientHeight];
    const scale = data.actual ? 1 : Math.min(room[0] / size[0], room[1] / size[1]);
    const corner = [0, 1].map((axis) => {
      const half = Math.min(room[axis] / scale, size[axis]) / 2;
      if (data.actual) centre[axis] = clamp(centre[axis], half, size[axis] - half);
      const middle = data.actual ? centre[axis] : size[axis] / 2;
      return Math.round(room[axis] / 2 + (crop[axis] - middle) * scale);
    });
    const image = figure.querySelector("img");
    image.classList.toggle("shrunk", scale < 1);
    Object.assign(image.style, {
      left: `${corner[0]}px`,
      top: `${corner[1]}px`,
      width: `${Math.max(crop[2] * scale, 1)}px`,
      height: `${Math.max(crop[3] * scale, 1)}px`,
    });
  });
}

export default function ({ parentElement, data, setStateValue }) {
  if (!views.has(parentElement)) views.set(parentElement, build(parentElement));
  const view = views.get(parentElement);
  const [width, height] = data.pictures[0].size;
  if (String(view.data?.centre) !== String(data.centre)) view.centre = [...data.centre];
  Object.assign(view, { data, send: (centre) => setStateValue("centre", centre) });
  for (const mode of ["wipe", "actual", "stale"]) view.root.classList.toggle(mode, data[mode]);
  view.root.style.setProperty("--aspect", width / height);
  view.root.querySelector(".divider").hidden = !data.wipe;
  view.panes.forEach((figure, index) => {
    const { url, label } = data.pictures[index];
    const image = figure.querySelector("img");
    if (image.src !== url) image.src = url;
    image.alt = figure.querySelector("figcaption").textContent = label;
  });
  place(view);
  return () => {
    view.observer.disconnect();
    view.root.remove();
    views.delete(parentElement);
  };
}
