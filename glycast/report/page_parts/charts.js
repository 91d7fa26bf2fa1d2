// Draws the figures that glycast.report.chart describes, as SVG that needs no style sheet.
// Text only ever goes in as text nodes, since ids come from users' files.
"use strict";

const [INK, SOFT, BLUE] = ["#1c2430", "#566170", "#0072b2"];
const FONT = { "font-family": "system-ui, Helvetica, Arial, sans-serif", "font-size": 11.5 };
const LINE_HEIGHT = 18;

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

// Returns the runs of consecutive indices at which no series is null.
function runsOf(...series) {
  const runs = [[]];
  series[0].forEach((_, i) => {
    if (series.every((values) => values[i] !== null)) runs.at(-1).push(i);
    else runs.push([]);
  });
  return runs.filter((run) => run.length);
}

const ruler = document.createElement("canvas").getContext("2d");
function widthOf(text, weight = 400) {
  ruler.font = `${weight} ${FONT["font-size"]}px ${FONT["font-family"]}`;
  return ruler.measureText(text).width;
}

// Returns a value or a range in words, such as "RMSE 45.49 mg/dL". On an axis of named rows, returns the row's name.
function inWords(axis, ...values) {
  if (!axis.label) return axis.ticks?.[Math.round((values[0] + values.at(-1)) / 2)]?.[1] ?? "";
  const [, name, unit = ""] = axis.label.match(/^(.*?)(?: \(([^()]*)\))?$/);
  if (unit === "h") {
    const minutes = Math.round(60 * values[0]);
    return `at ${[Math.floor(minutes / 60), minutes % 60].map((n) => String(n).padStart(2, "0")).join(":")}`;
  }
  const amount = values.map((value) => Number(value.toPrecision(4))).join(" to ");
  return `${name} ${amount}${unit === "%" ? unit : ` ${unit}`}`.trim();
}

// Returns the SVG elements of one layer. X and Y turn values into pixels.
function shapesOf(layer, chart, X, Y) {
  const { x, y, size = 1 } = layer;
  const name = layer.model || layer.label || layer.hover;
  const tip = (subject, across, up) => {
    const values = [inWords(chart.y, ...up), inWords(chart.across, ...across)].filter(Boolean).join(", ");
    return svg("title", {}, subject ? `${subject}: ${values}` : values);
  };
  // A line or a band gets invisible dots, which show its values on hovering. A guide line has no name, and gets none.
  const target = (cx, cy, title) => svg("circle", { cx, cy, r: 5, fill: "transparent", class: "target" }, title);
  const points = (run, heights) => run.map((i) => `${X(x[i])},${Y(heights[i])}`).join(" ");
  const box = (x0, x1, y0, y1) => ({
    x: Math.min(X(x0), X(x1)),
    y: Math.min(Y(y0), Y(y1)),
    width: Math.max(Math.abs(X(x1) - X(x0)), x0 === x1 ? 0 : 1.5),
    height: Math.abs(Y(y1) - Y(y0)),
  });
  switch (layer.kind) {
    case "line": {
      const runs = runsOf(x, y);
      return [
        ...runs.map((run) => svg("polyline", { points: points(run, y), fill: "none", ...strokeOf(layer) })),
        ...(name ? runs.flat() : []).map((i) => target(X(x[i]), Y(y[i]), tip(name, [x[i]], [y[i]]))),
      ];
    }
    case "band":
      return runsOf(x, ...y).flatMap((run) => [
        svg("polygon", { points: `${points(run, y[0])} ${points([...run].reverse(), y[1])}` }),
        ...run.flatMap((i) => y.map((edge) => target(X(x[i]), Y(edge[i]), tip(name, [x[i]], [y[0][i], y[1][i]])))),
      ]);
    case "dots":
      return runsOf(x, y).flat().map((i) =>
        svg("circle", { cx: X(x[i]), cy: Y(y[i]), r: 3.6 * size }, tip(layer.texts?.[i] ?? name, [x[i]], [y[i]])));
    case "bars":
      return runsOf(...x, ...y).flat().map((i) => {
        const [left, right, bottom, top] = [x[0][i], x[1][i], y[0][i], y[1][i]];
        const title = chart.y.ticks
          ? tip(name, left ? [left, right] : [right], [bottom, top])
          : tip(name, [(left + right) / 2], [top]);
        // The outline closes the seams between bars that touch.
        return svg("rect", { ...box(left, right, bottom, top), stroke: layer.colour, "stroke-width": 0.6 }, title);
      });
    case "text": {
      const halo = { stroke: "white", "stroke-width": 3, "paint-order": "stroke" };
      const look = { "font-size": 14, "font-weight": 600, "text-anchor": "middle", ...halo };
      return layer.texts.map((text, i) => svg("text", { x: X(x[i]), y: Y(y[i]) + 5, ...look }, text));
    }
    case "density": {
      const look = { preserveAspectRatio: "none", style: "image-rendering: pixelated" };
      return [svg("image", { href: layer.image, ...look, ...box(...x, ...y) })];
    }
  }
}

function strokeOf(layer) {
  const dashes = layer.dashed ? "5 4" : "none";
  return { stroke: layer.colour, "stroke-width": 2 * (layer.size ?? 1), "stroke-dasharray": dashes };
}

function drawLegend(layers, room) {
  const keys = [];
  let [x, rows] = [0, 0];
  for (const layer of layers.filter((each) => each.label)) {
    const width = 36 + widthOf(layer.label);
    if (!rows || x + width > room) [x, rows] = [0, rows + 1];
    const sample = {
      line: svg("line", { x2: 16, ...strokeOf(layer) }),
      dots: svg("circle", { cx: 8, r: 4 }),
    }[layer.kind] ?? svg("rect", { y: -5, width: 16, height: 10 });
    keys.push(svg("g", { class: "legend", transform: `translate(${x},${LINE_HEIGHT * (rows - 0.5)})` },
      fill(sample, { fill: layer.colour, opacity: layer.opacity ?? 1 }, []),
      svg("text", { x: 21, y: 4, fill: INK }, layer.label)));
    x += width;
  }
  return { keys, height: LINE_HEIGHT * rows };
}

// Moves the chosen model's layers to the top, and makes them thicker.
function withModelPicked(layers, model) {
  const picked = layers.filter((layer) => layer.model === model).map((layer) =>
    ({ ...layer, colour: layer.label === model ? layer.colour : "#332288", label: model, size: 1.7 }));
  return [...layers.filter((layer) => layer.model !== model), ...picked];
}

// Returns one chart as an SVG element, at most `room` pixels wide, with `model` highlighted.
function drawChart(chart, room, model) {
  const longest = Math.max(0, ...(chart.y.ticks ?? []).map(([, name]) => widthOf(name, 700)));
  const left = longest ? Math.min(12 + longest, Math.max(0.45 * room, 58)) : 58;
  const width = Math.min(Math.max(room - left - 12, 80), chart.height ? Infinity : 460);
  const height = chart.height ?? width;
  const X = (value) => Number(((width * (value - chart.x.low)) / (chart.x.high - chart.x.low)).toFixed(2));
  const Y = (value) => Number(((height * (chart.y.high - value)) / (chart.y.high - chart.y.low)).toFixed(2));
  const middle = { "text-anchor": "middle" };
  const faint = { stroke: chart.height ? "#eceff2" : "none" };
  const shortened = (name) => {
    const share = (left - 11) / widthOf(name, 700);
    return longest && share < 1 ? `${name.slice(0, Math.floor(share * name.length) - 1)}…` : name;
  };
  const picked = { class: "picked", fill: BLUE, "font-weight": 700 };

  const axes = [
    ...ticksOf(chart.x, width / 70).flatMap(([value, name]) => [
      svg("line", { x1: X(value), x2: X(value), y2: height, ...faint }),
      svg("text", { x: X(value), y: height + 16, ...middle }, name),
    ]),
    ...ticksOf(chart.y, height / 45).flatMap(([value, name]) => [
      svg("line", { y1: Y(value), y2: Y(value), x2: width, ...faint }),
      svg("text", { x: -7, y: Y(value) + 4, "text-anchor": "end", ...(name === model ? picked : {}) },
        shortened(name), ...(longest ? [svg("title", {}, name)] : [])),
    ]),
    svg("path", { d: `M0,0V${height}H${width}`, fill: "none", stroke: "#8a94a0" }),
    svg("text", { x: width / 2, y: height + 34, ...middle }, chart.x.label),
    svg("text", { transform: `translate(-46,${height / 2}) rotate(-90)`, ...middle }, chart.y.label),
  ];
  const layers = withModelPicked(chart.layers, model);
  const shapes = layers.map((layer) =>
    svg("g", { fill: layer.colour, opacity: layer.opacity ?? 1 }, ...shapesOf(layer, chart, X, Y)));
  const legend = drawLegend(layers, left + width);

  const size = { width: left + width + 12, height: legend.height + height + (chart.x.label ? 50 : 32) };
  const about = { role: "img", "aria-label": `${chart.y.label} ${chart.x.label}` };
  return svg("svg", { ...size, viewBox: `0 0 ${size.width} ${size.height}`, fill: SOFT, ...FONT, ...about },
    ...legend.keys,
    // The inner svg clips the layers to the plot.
    svg("g", { transform: `translate(${left},${legend.height + 8})` }, ...axes, svg("svg", { width, height }, ...shapes)));
}

// Draws a figure's charts. Where stacked charts share an x axis, only the last one labels it,
// so the others borrow that axis as `across` for their hover texts.
function drawCharts(figure, room, model) {
  const acrossOf = (chart) => (chart.x.label ? chart.x : figure.charts.at(-1).x);
  return figure.charts.map((chart) => drawChart({ ...chart, across: acrossOf(chart) }, room, model));
}
