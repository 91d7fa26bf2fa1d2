// Draws the figures that glycast.report.chart describes, and sorts the tables.
// Text only ever goes in as text nodes, since ids come from users' files.
"use strict";

const figures = JSON.parse(document.getElementById("figures").textContent);
const modelMenu = document.getElementById("model");
const personMenu = document.getElementById("person");
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const nameOf = (row) => row.cells[0].firstChild.textContent;

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function ticksOf(axis, count) {
  if (axis.ticks) return axis.ticks;
  const rough = (axis.high - axis.low) / Math.max(count, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.8 * rough);
  const ticks = [];
  for (let n = Math.ceil(axis.low / step); n * step <= axis.high; n++) {
    ticks.push([n * step, String(Number((n * step).toPrecision(8)))]);
  }
  return ticks;
}

// The runs of indices at which no series is null.
function runsOf(...series) {
  const runs = [[]];
  series[0].forEach((_, i) => {
    if (series.every((values) => values[i] !== null)) runs.at(-1).push(i);
    else runs.push([]);
  });
  return runs.filter((run) => run.length);
}

function shapesOf(layer, X, Y) {
  const { x, y, size = 1 } = layer;
  const points = (run, heights) => run.map((i) => `${X(x[i])},${Y(heights[i])}`).join(" ");
  const box = (x0, x1, y0, y1) => ({
    x: Math.min(X(x0), X(x1)),
    y: Math.min(Y(y0), Y(y1)),
    width: Math.max(Math.abs(X(x1) - X(x0)), x0 === x1 ? 0 : 1.5),
    height: Math.abs(Y(y1) - Y(y0)),
  });
  switch (layer.kind) {
    case "line": {
      const stroke = { fill: "none", stroke: layer.colour, "stroke-width": 2 * size };
      if (layer.dashed) stroke["stroke-dasharray"] = "5 4";
      return runsOf(x, y).map((run) => svg("polyline", { points: points(run, y), ...stroke }));
    }
    case "band":
      return runsOf(x, ...y).map((run) =>
        svg("polygon", { points: `${points(run, y[0])} ${points([...run].reverse(), y[1])}` }));
    case "dots":
      return runsOf(x, y).flat().map((i) =>
        svg("circle", { cx: X(x[i]), cy: Y(y[i]), r: 3.6 * size },
          svg("title", {}, layer.texts?.[i] ?? `${x[i]}, ${y[i]}`)));
    case "bars":
      return runsOf(...x, ...y).flat().map((i) => svg("rect", box(x[0][i], x[1][i], y[0][i], y[1][i])));
    case "text":
      return layer.texts.map((text, i) =>
        svg("text", { x: X(x[i]), y: Y(y[i]) + 5, class: "letter", "text-anchor": "middle" }, text));
    case "density":
      return [svg("image", { href: layer.image, preserveAspectRatio: "none", ...box(...x, ...y) })];
  }
}

function drawChart(chart, room) {
  const longest = Math.max(0, ...(chart.y.ticks ?? []).map(([, name]) => name.length));
  const left = longest ? Math.min(16 + 7 * longest, Math.max(0.45 * room, 58)) : 58;
  const width = Math.min(Math.max(room - left - 12, 80), chart.height ? Infinity : 460);
  const height = chart.height ?? width;
  const X = (value) => (width * (value - chart.x.low)) / (chart.x.high - chart.x.low);
  const Y = (value) => (height * (chart.y.high - value)) / (chart.y.high - chart.y.low);
  const middle = { "text-anchor": "middle" };
  const faint = { stroke: chart.height ? "#eceff2" : "none" };
  const fits = Math.floor((left - 14) / 6.8);

  const axes = [
    ...ticksOf(chart.x, width / 70).flatMap(([value, name]) => [
      svg("line", { x1: X(value), x2: X(value), y2: height, ...faint }),
      svg("text", { x: X(value), y: height + 16, ...middle }, name),
    ]),
    ...ticksOf(chart.y, height / 45).flatMap(([value, name]) => [
      svg("line", { y1: Y(value), y2: Y(value), x2: width, ...faint }),
      svg("text", { x: -7, y: Y(value) + 4, "text-anchor": "end", class: name === modelMenu.value ? "picked" : "" },
        longest && name.length > fits ? `${name.slice(0, fits - 1)}…` : name, svg("title", {}, name)),
    ]),
    svg("path", { d: `M0,0V${height}H${width}`, fill: "none", stroke: "#8a94a0" }),
    svg("text", { x: width / 2, y: height + 34, ...middle }, chart.x.label),
    svg("text", { transform: `translate(-46,${height / 2}) rotate(-90)`, ...middle }, chart.y.label),
  ];

  const layers = chart.layers.filter((layer) => layer.model !== modelMenu.value);
  for (const layer of chart.layers.filter((layer) => layer.model === modelMenu.value)) {
    const colour = layer.label === layer.model ? layer.colour : "#332288";
    layers.push({ ...layer, colour, label: layer.model, size: 1.7 });
  }
  const drawn = layers.map((layer) =>
    svg("g", { fill: layer.colour, opacity: layer.opacity ?? 1 },
      ...(layer.model ? [svg("title", {}, layer.model)] : []), ...shapesOf(layer, X, Y)));
  const keys = layers.filter((layer) => layer.label).map((layer) =>
    html("span", {},
      html("i", { class: layer.kind, style: `background:${layer.colour};opacity:${layer.opacity ?? 1}` }),
      layer.label));

  const size = { width: left + width + 12, height: height + (chart.x.label ? 50 : 32) };
  return [
    html("div", { class: "legend" }, ...keys),
    svg("svg", { ...size, role: "img", "aria-label": `${chart.y.label} ${chart.x.label}` },
      // The inner svg clips the layers to the plot.
      svg("g", { transform: `translate(${left},8)` }, ...axes, svg("svg", { width, height }, ...drawn))),
  ];
}

function draw() {
  const sources = {
    shared: figures.shared,
    models: figures.models[modelMenu.selectedIndex],
    people: figures.people[personMenu.selectedIndex],
  };
  for (const slot of all("figure")) {
    const figure = sources[slot.dataset.source][slot.dataset.name];
    slot.hidden = !figure;
    if (!figure) continue;
    const room = slot.clientWidth - 2 * parseFloat(getComputedStyle(slot).paddingLeft);
    slot.replaceChildren(
      html("figcaption", {}, html("b", {}, figure.title), html("span", {}, figure.note)),
      ...figure.charts.flatMap((chart) => drawChart(chart, room)));
  }
  for (const part of all("[data-model]")) part.hidden = part.dataset.model !== modelMenu.value;
  for (const name of all("[data-chosen]")) name.textContent = modelMenu.value;
  for (const row of all(".models tbody tr")) {
    row.classList.toggle("chosen", nameOf(row) === modelMenu.value);
  }
}

// Empty cells stay last, whichever the direction.
function sortBy(heading) {
  const table = heading.closest("table");
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of all("[aria-sort]", table)) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const rows = all("tbody tr", table).sort((first, second) => {
    if (heading.cellIndex === 0) return sign * nameOf(first).localeCompare(nameOf(second), "en", { numeric: true });
    const [a, b] = [first, second].map((row) => row.cells[heading.cellIndex]);
    if (!a.dataset.value || !b.dataset.value) return !a.dataset.value - !b.dataset.value;
    return sign * (a.dataset.value - b.dataset.value);
  });
  table.tBodies[0].append(...rows);
}

for (const heading of all("thead th")) heading.addEventListener("click", () => sortBy(heading));
for (const row of all(".models tbody tr")) {
  row.addEventListener("click", () => {
    modelMenu.value = nameOf(row);
    draw();
  });
}
modelMenu.addEventListener("change", draw);
personMenu.addEventListener("change", draw);
addEventListener("resize", draw);
draw();
