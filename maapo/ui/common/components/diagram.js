// MAAPO's cycle and APO's four behaviours. Each dot is a candidate: one set of thresholds.
const dot = ([x, y], kind = "") => `<circle class="dot ${kind}" cx="${x}" cy="${y}" r="4"/>`;
const dots = (points, kind) => points.map((point) => dot(point, kind)).join("");
const ring = (x, y, radius, kind) => `<circle class="${kind}" cx="${x}" cy="${y}" r="${radius}"/>`;
const label = (x, y, text) => `<text x="${x}" y="${y}">${text}</text>`;

// An arrow that stops short of the dots at its ends.
function arrow([x0, y0], [x1, y1], kind = "") {
  const end = Math.hypot(x1 - x0, y1 - y0) - 6;
  const angle = (180 / Math.PI) * Math.atan2(y1 - y0, x1 - x0);
  return `<path class="arrow ${kind}" transform="translate(${x0} ${y0}) rotate(${angle})"
    d="M6 0H${end}m-4-3l4 3-4 3"/>`;
}

const move = (from, to) => dot(from, "own") + arrow(from, to) + dot(to, "new");
const box = (x, y, width, height) =>
  `<rect class="extent" x="${x}" y="${y}" width="${width}" height="${height}" rx="4"/>`;

const SPREAD = [[30, 22], [62, 68], [100, 16], [150, 62], [168, 26], [84, 42], [36, 62], [126, 38], [112, 72]];
const MERGED = [[78, 32], [88, 58], [102, 24], [124, 56], [130, 32], [94, 42], [72, 50], [114, 41], [106, 64]];
const MEMBRANES = [36, 100, 164];
const membranes = (inside) =>
  MEMBRANES.map((x, n) => ring(x, 45, 29, "membrane") + inside(x, `group-${n}`)).join("");
const members = (x) => [[x - 15, 36], [x + 15, 34], [x - 2, 63]];

const CYCLE = [
  [
    "Measure the spread",
    "mVOL is the size of the box around all the candidates.",
    box(22, 8, 154, 72) + dots(SPREAD),
  ],
  [
    "Split into membranes",
    "They are shuffled into two to four groups, or stay in one once mVOL is tiny.",
    membranes((x, group) => dots(members(x), group)),
  ],
  [
    "Move in each membrane",
    "Each candidate tries one of the four behaviours, and keeps the move if it scores higher.",
    membranes((x, group) => {
      const moves = members(x).map((from) => arrow(from, [x, 45]));
      return dots(members(x), group) + moves.join("");
    }),
  ],
  [
    "Merge, and repeat",
    "The groups rejoin, and the cycle returns to step 1 until the budget is spent.",
    box(64, 16, 74, 56) + MERGED.map((point, n) => dot(point, `group-${n % 3}`)).join("") +
      `<path class="arrow" d="M146 44h22a12 12 0 0 1 0 40H32a12 12 0 0 1 0-40h22m-4-3l4 3-4 3"/>`,
  ],
];

const BEHAVIOURS = [
  [
    "Autotrophic foraging",
    "Mostly early: move towards a guide. MAAPO favours guides that score well or lie far from the best.",
    move([36, 66], [108, 42]) + `<path class="extent" d="M114 40l42-14"/>` + dot([162, 24]) + label(162, 44, "guide"),
  ],
  [
    "Heterotrophic foraging",
    "Mostly late: take a small step nearby, steered by the candidates ranked just above and below.",
    ring(70, 48, 36, "extent") + move([70, 48], [94, 30]) + dots([[140, 60], [168, 38]]) +
      arrow([140, 60], [168, 38], "faint") + label(154, 80, "neighbours"),
  ],
  [
    "Dormancy",
    "Rare, mostly for poor candidates: start again at a random place.",
    box(14, 8, 172, 74) + move([34, 66], [164, 22]),
  ],
  [
    "Reproduction",
    "Rare, mostly for good candidates: copy itself, with some thresholds changed at random.",
    `<path class="extent" d="M30 45H170"/>` + move([70, 45], [132, 45]) + label(132, 66, "copy"),
  ],
];

const cards = (items) =>
  items
    .map(
      ([title, text, drawing]) =>
        `<li><svg viewBox="0 0 200 90" aria-hidden="true">${drawing}</svg><b>${title}</b>${text}</li>`,
    )
    .join("");

function draw({ parentElement }) {
  if (parentElement.querySelector(".diagram")) return;
  const diagram = document.createElement("div");
  diagram.className = "diagram";
  diagram.innerHTML = `<h3>The membrane cycle</h3><ol>${cards(CYCLE)}</ol>
    <h3>The four behaviours of step 3</h3><ul>${cards(BEHAVIOURS)}</ul>`;
  parentElement.append(diagram);
}
