const map = document.querySelector(".map");
const tip = document.getElementById("tip");
const chosen = document.getElementById("chosen");
const menu = document.querySelector(".controls select");
const all = (selector) => [...map.querySelectorAll(selector)];
const view = map.viewBox.baseVal;
const home = { x: view.x, y: view.y, width: view.width, height: view.height };
const whole = { ...home };
const TEXT = 13, GAP = 11; // pixels
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [0.8, -0.8], [-0.8, -0.8], [0.8, 0.8], [-0.8, 0.8]];
let grabbed = null, dragged = false;

// Without this script the titles are the browser's own, slower, tooltips.
for (const title of all("title")) {
  title.parentNode.dataset.tip = title.textContent;
  title.remove();
}
const labels = all(".labels text").map((text) => ({ text, at: text.dataset.at.split(" ").map(Number), width: text.getComputedTextLength() + 6 }));
const sites = all("[data-site]").map((site) => site.getPointAtLength(0));
const linkTo = new Map(all("[data-link]").map((link) => [link.dataset.link, link]));

// Labels and the scale bar keep their size on the screen, so they are laid out anew for each view.
function placeLabels(pixel) {
  const taken = sites.map(({ x, y }) => [x, y, 0.8 * GAP * pixel, 0.8 * GAP * pixel]);
  map.querySelector(".labels").setAttribute("font-size", TEXT * pixel);
  for (const { text, at, width } of labels) {
    const [w, h] = [width * pixel / 2, 0.7 * TEXT * pixel];
    const isOwn = (box) => Math.hypot(box[0] - at[0], box[1] - at[1]) < 0.01;
    const isFree = ([x, y]) =>
      x - w > view.x && x + w < view.x + view.width && y - h > view.y && y + h < view.y + view.height - 30 * pixel &&
      !taken.some((box) => Math.abs(box[0] - x) < box[2] + w && Math.abs(box[1] - y) < box[3] + h && !isOwn(box));
    const spot = SIDES.map(([dx, dy]) => [at[0] + dx * (w + GAP * pixel), at[1] + dy * (h + GAP * pixel)]).find(isFree);
    text.setAttribute("visibility", spot ? "visible" : "hidden");
    if (!spot) continue;
    taken.push([...spot, w, h]);
    text.setAttribute("x", spot[0]);
    text.setAttribute("y", spot[1]);
  }
}

function placeScale(pixel) {
  const scale = map.querySelector(".scale");
  if (!scale) return;
  const most = view.width / 5 * scale.dataset.unit, power = 10 ** Math.floor(Math.log10(most));
  const size = [5, 2, 1].find((factor) => factor * power <= most * 1.000001) * power;
  const [amount, unit] = scale.dataset.km === "0" ? [size, ""] : size < 1 ? [1000 * size, " m"] : [size, " km"];
  scale.setAttribute("transform", `translate(${view.x + 14 * pixel} ${view.y + view.height - 12 * pixel}) scale(${pixel})`);
  scale.firstChild.setAttribute("d", `M0 -6v6h${size / scale.dataset.unit / pixel}v-6`);
  scale.lastChild.textContent = amount.toLocaleString("en", { maximumSignificantDigits: 1 }) + unit;
}

function redraw() {
  const pixel = view.width / (map.clientWidth || home.width);
  map.classList.toggle("zoomed", view.width < home.width);
  placeLabels(pixel);
  placeScale(pixel);
}

// On a phone the map is square, and the view is fitted to the part that has places.
function fit() {
  const narrow = matchMedia("screen and (max-width: 600px)").matches;
  const side = Math.max(...map.dataset.extent.split(" ").map(Number));
  const [width, height] = narrow ? [side, side] : [whole.width, whole.height];
  if (width !== home.width || height !== home.height) {
    Object.assign(home, { x: (whole.width - width) / 2, y: (whole.height - height) / 2, width, height });
    Object.assign(view, home);
  }
  redraw();
}

function zoom(wanted, about = { x: view.x + view.width / 2, y: view.y + view.height / 2 }) {
  const factor = Math.min(Math.max(view.width * wanted, home.width / 200), home.width * 2) / view.width;
  view.x = about.x - (about.x - view.x) * factor;
  view.y = about.y - (about.y - view.y) * factor;
  view.width *= factor;
  view.height *= factor;
  redraw();
}

function pan(across, down) {
  view.x += across;
  view.y += down;
  redraw();
}

// A site lights up with its clients and its path to the root. A link shows its card.
const choices = [...all("[data-site]").reverse(), ...linkTo.values()];
function choose(mark) {
  const lit = mark ? [mark] : [], { site, link, parent } = mark ? mark.dataset : {};
  if (link) lit.push(...all(`[data-site="${link}"], [data-site="${parent}"]`));
  if (site) lit.push(...all(`[data-of="${site}"]`));
  for (let step = linkTo.get(site); step; step = linkTo.get(step.dataset.parent)) {
    lit.push(step, ...all(`[data-site="${step.dataset.parent}"]`));
  }
  for (const each of all(".lit")) each.classList.remove("lit");
  for (const each of lit) each.classList.add("lit");
  for (const card of chosen.querySelectorAll("[data-card]")) card.hidden = card.dataset.card !== link;
  map.classList.toggle("choosing", Boolean(mark));
  chosen.firstChild.textContent = mark ? mark.dataset.tip : "";
  menu.selectedIndex = 1 + choices.indexOf(mark);
}

function under(event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
}

// A finger is wider than a line, so the nearest of a ring of points counts too.
function choiceAt(event) {
  for (const radius of [0, 5, 10]) {
    for (const [dx, dy] of SIDES) {
      const mark = document.elementsFromPoint(event.clientX + radius * dx, event.clientY + radius * dy).find((each) => choices.includes(each));
      if (mark) return mark;
    }
  }
}

for (const mark of choices) menu.add(new Option(mark.dataset.tip.split("\n")[0]));
menu.addEventListener("change", () => choose(choices[menu.selectedIndex - 1]));
for (const button of document.querySelectorAll("[data-zoom]")) {
  button.addEventListener("click", () => {
    if (button.dataset.zoom === "0") Object.assign(view, home);
    zoom(Number(button.dataset.zoom) || 1);
  });
}
map.addEventListener("keydown", (event) => {
  const step = view.width / 10;
  const action = {
    "+": () => zoom(0.8), "=": () => zoom(0.8), "-": () => zoom(1.25), Escape: () => choose(),
    ArrowLeft: () => pan(-step, 0), ArrowRight: () => pan(step, 0), ArrowUp: () => pan(0, -step), ArrowDown: () => pan(0, step),
  }[event.key];
  if (!action || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  action();
});
map.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(event.deltaY < 0 ? 0.8 : 1.25, under(event));
}, { passive: false });
map.addEventListener("pointerdown", (event) => { [grabbed, dragged] = [under(event), false]; });
map.addEventListener("click", (event) => { if (!dragged) choose(choiceAt(event)); });
for (const end of ["pointerup", "pointercancel"]) window.addEventListener(end, () => { grabbed = null; });
map.addEventListener("pointerleave", () => { tip.hidden = true; });
map.addEventListener("pointermove", (event) => {
  const now = under(event);
  if (grabbed && (dragged ||= Math.hypot(now.x - grabbed.x, now.y - grabbed.y) > view.width / 150)) {
    pan(grabbed.x - now.x, grabbed.y - now.y);
  }
  tip.textContent = event.target.dataset.tip || "";
  tip.hidden = !tip.textContent;
  tip.style.left = `${Math.min(event.clientX + 14, window.innerWidth - tip.offsetWidth - 4)}px`;
  tip.style.top = `${event.clientY + 14}px`;
});
map.tabIndex = 0;
document.querySelector(".controls").hidden = false;
new ResizeObserver(fit).observe(map);
