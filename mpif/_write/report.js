"use strict";
const map = document.querySelector(".map");
const tip = document.getElementById("tip");
const view = map.viewBox.baseVal;
const home = { x: view.x, y: view.y, width: view.width, height: view.height };
let grabbed = null;

// Without this script the titles are the browser's own, slower, tooltips.
for (const title of map.querySelectorAll("title")) {
  title.parentNode.dataset.tip = title.textContent;
  title.remove();
}

function under(event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
}

function zoom(wanted, about) {
  const factor = Math.min(Math.max(view.width * wanted, home.width / 200), home.width * 2) / view.width;
  view.x = about.x - (about.x - view.x) * factor;
  view.y = about.y - (about.y - view.y) * factor;
  view.width *= factor;
  view.height *= factor;
}

for (const button of document.querySelectorAll("[data-zoom]")) {
  button.addEventListener("click", () => {
    const factor = Number(button.dataset.zoom);
    if (factor) zoom(factor, { x: view.x + view.width / 2, y: view.y + view.height / 2 });
    else Object.assign(view, home);
  });
}
map.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(event.deltaY < 0 ? 0.8 : 1.25, under(event));
}, { passive: false });
map.addEventListener("pointerdown", (event) => { grabbed = under(event); });
window.addEventListener("pointerup", () => { grabbed = null; });
map.addEventListener("pointerleave", () => { tip.hidden = true; });
map.addEventListener("pointermove", (event) => {
  if (grabbed) {
    const now = under(event);
    view.x += grabbed.x - now.x;
    view.y += grabbed.y - now.y;
  }
  tip.textContent = event.target.dataset.tip || "";
  tip.hidden = !tip.textContent;
  tip.style.left = `${Math.min(event.clientX + 14, window.innerWidth - tip.offsetWidth - 4)}px`;
  tip.style.top = `${event.clientY + 14}px`;
});
