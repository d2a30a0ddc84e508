// Appended to a report: writes what is wrong with the page as laid out into its title.
const faults = [];
const overlap = (a, b) =>
  Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
const plots = [...document.querySelectorAll("svg")];
for (const plot of plots) {
  const frame = plot.getBoundingClientRect();
  const labels = [...plot.querySelectorAll("text")].map((text) => [text.textContent.trim(), text.getBoundingClientRect()]).filter(([text]) => text);
  labels.forEach(([text, box], i) => {
    if (box.left < frame.left - 1 || box.right > frame.right + 1 || box.top < frame.top - 2 || box.bottom > frame.bottom + 1) faults.push(`cut off: ${text}`);
    for (const [other, otherBox] of labels.slice(0, i)) if (overlap(box, otherBox)) faults.push(`${text} overlaps ${other}`);
  });
}
if (document.documentElement.scrollWidth > innerWidth) faults.push("the page is wider than the window");
document.body.style.width = "328px"; // A phone's screen, less the margins.
if (document.body.scrollWidth > document.body.offsetWidth) faults.push("the page is wider than a narrow screen");
if (document.scripts.length > 1 || document.querySelector("img, link, [src], [href]")) faults.push("the page runs or loads something");
document.title = encodeURIComponent(JSON.stringify({ plots: plots.length, faults, text: document.body.innerText }));
