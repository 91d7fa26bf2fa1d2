// Saves a figure as SVG or PNG, and a table as CSV. Each file carries the run's marks.
"use strict";

const FILE_WIDTH = 640;
const FILE_MARGIN = 12;
const PNG_SCALE = 3;

// `formats` gives, for each suffix, a function that makes the file.
function downloadButtons(nameOfFile, formats) {
  const buttons = Object.entries(formats).map(([suffix, make]) => {
    const button = html("button", { type: "button" }, suffix.toUpperCase());
    button.addEventListener("click", async () => {
      const href = URL.createObjectURL(await make());
      const stem = nameOfFile().toLowerCase().replace(/[^\p{L}\p{N}_]+/gu, "-").replace(/^-|-$/g, "");
      html("a", { href, download: `${stem}.${suffix}` }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    });
    return button;
  });
  return html("div", { class: "downloads" }, "Download", ...buttons);
}

// Breaks the text into lines that are at most `room` pixels wide.
function wrapped(text, room, weight) {
  const lines = [];
  for (const word of text.split(" ")) {
    if (lines.length && widthOf(`${lines.at(-1)} ${word}`, weight) <= room) lines.push(`${lines.pop()} ${word}`);
    else lines.push(word);
  }
  return lines;
}

// Returns one SVG with the figure's title, marks, note and charts.
function wholeFigure(figure, marks, model) {
  const charts = drawCharts(figure, FILE_WIDTH, model);
  const room = Math.max(...charts.map((chart) => Number(chart.getAttribute("width"))));
  const paragraphs = [
    [figure.title, INK, 700],
    ...Object.values(marks).map((words) => [words, "#d55e00", 700]),
    ...figure.note.split("\n").filter(Boolean).map((words) => [words, SOFT, 400]),
  ];
  let y = FILE_MARGIN / 2;
  const lines = paragraphs.flatMap(([words, colour, weight]) => wrapped(words, room, weight).map((line) =>
    svg("text", { x: FILE_MARGIN, y: (y += LINE_HEIGHT), fill: colour, "font-weight": weight }, line)));
  y += FILE_MARGIN;
  for (const chart of charts) {
    for (const target of chart.querySelectorAll(".target")) target.remove();
    fill(chart, { x: FILE_MARGIN, y }, []);
    y += Number(chart.getAttribute("height"));
  }
  const size = { width: room + 2 * FILE_MARGIN, height: y };
  return svg("svg", { ...size, ...FONT }, svg("rect", { ...size, fill: "white" }), ...lines, ...charts);
}

const svgText = (drawing) => new XMLSerializer().serializeToString(drawing);
const svgFile = (drawing) => new Blob([svgText(drawing)], { type: "image/svg+xml" });

async function pngFile(drawing) {
  const image = html("img", { src: `data:image/svg+xml,${encodeURIComponent(svgText(drawing))}` });
  await image.decode();
  const canvas = html("canvas", { width: PNG_SCALE * image.width, height: PNG_SCALE * image.height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((resolve) => canvas.toBlob(resolve));
}

// Returns the texts of a table's cells, or of a list of scores. Small print gets a column of its own.
function rowsOf(source) {
  const lines = source.rows ? [...source.rows].map((row) => [...row.cells]) : [
    [html("th", {}, "Score"), html("th", {}, "Value")],
    ...[...source.children].map((pair) => [...pair.children]),
  ];
  const smallPrint = (cell) => [...cell.querySelectorAll("small")].map((each) => each.textContent).join("; ");
  const hasDetail = lines[0].map((_, column) => lines.some((cells) => smallPrint(cells[column])));
  return lines.map((cells, row) => cells.flatMap((cell, column) => {
    const text = cell.firstChild?.textContent.trim() ?? "";
    return hasDetail[column] ? [text, row ? smallPrint(cell) : `${text}, detail`] : [text];
  }));
}

// Returns the rows as a CSV file. An apostrophe goes before any text that a spreadsheet would run as a formula.
function csvFile(rows, marks) {
  const field = (text) => {
    const isFormula = /^[=+\-@\t\r]/.test(text) && !/^[+-][\d.]+%?$/.test(text);
    return `"${isFormula ? "'" : ""}${text.replaceAll('"', '""')}"`;
  };
  const names = Object.keys(marks);
  const lines = rows.map((cells, row) => [...cells, ...names.map((name) => (row ? "True" : name))].map(field));
  // The byte order mark tells a spreadsheet that the file is UTF-8.
  return new Blob([`\ufeff${lines.join("\n")}\n`], { type: "text/csv" });
}
