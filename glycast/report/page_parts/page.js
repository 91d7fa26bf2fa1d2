// Shows the chosen model and person, and sorts the tables.
"use strict";

const data = JSON.parse(document.getElementById("figures").textContent);
const modelMenu = document.getElementById("model");
const personMenu = document.getElementById("person");
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const nameOf = (row) => row.cells[0].firstChild.textContent;
const valuesOf = (menu) => [...menu.options].map((option) => option.value);
// The width of a figure on paper, in pixels. It is fixed, since a script cannot measure the printed layout.
const PRINTED = { wide: 660, half: 310 };
let printing = false;

// A stored figure refers to its axes, styles and series by their index in `data.parts`. This looks them up.
function unpacked(figure) {
  const layerOf = ([style, x, y]) => ({ ...data.parts[style], x: data.parts[x], y: data.parts[y] });
  const charts = figure.charts.map((chart) =>
    ({ ...chart, x: data.parts[chart.x], y: data.parts[chart.y], layers: chart.layers.map(layerOf) }));
  return { ...figure, charts };
}

// Returns the chosen person's day, with the chosen model's forecast drawn beneath the readings.
function chosenDay() {
  const { day } = data.people[personMenu.selectedIndex];
  const model = data.models[modelMenu.selectedIndex];
  const forecast = new Map(model.forecasts).get(personMenu.value);
  if (!forecast) return undefined;
  const [glucose, ...strips] = day.charts;
  const layers = [...glucose.layers.slice(0, -1), ...forecast, glucose.layers.at(-1)];
  return { ...day, title: day.title + model.subject, charts: [{ ...glucose, layers }, ...strips] };
}

function drawFigures() {
  const sources = {
    shared: data.shared,
    models: data.models[modelMenu.selectedIndex].figures,
    people: { ...data.people[personMenu.selectedIndex], day: chosenDay() },
  };
  document.getElementById("no-day").hidden = Boolean(sources.people.day);
  document.getElementById("no-profile").hidden = Boolean(sources.people.profile);
  for (const slot of all("figure")) {
    const packed = sources[slot.dataset.source][slot.dataset.name];
    slot.hidden = !packed;
    if (!packed) continue;
    const figure = unpacked(packed);
    const room = printing
      ? PRINTED[slot.closest(".wide") ? "wide" : "half"]
      : slot.clientWidth - 2 * parseFloat(getComputedStyle(slot).paddingLeft);
    const whole = () => wholeFigure(figure, data.marks, modelMenu.value);
    slot.replaceChildren(
      html("figcaption", {}, html("b", {}, figure.title), html("span", {}, figure.note)),
      ...drawCharts(figure, room, modelMenu.value),
      downloadButtons(() => figure.title, { svg: () => svgFile(whole()), png: () => pngFile(whole()) }));
  }
}

function listErrorsByPerson() {
  const section = document.getElementById("people");
  const errors = data.errors[modelMenu.selectedIndex];
  section.hidden = !errors;
  if (!errors) return;
  const reference = data.errors[valuesOf(modelMenu).indexOf(data.reference)];
  const sizes = [errors.rmse, errors.mae, errors.mean_error, ...(reference ? [reference.rmse] : [])];
  const cell = (value, text) => html("td", { "data-value": value }, text);
  const rows = valuesOf(personMenu).map((person, i) => html("tr", {},
    html("th", { scope: "row" }, html("span", {}, person)),
    ...sizes.map((values) => cell(values[i], values[i].toFixed(errors.decimals))),
    cell(errors.rows[i], errors.rows[i].toLocaleString("en"))));
  const table = section.querySelector("table");
  table.tBodies[0].replaceChildren(...rows);
  sortBy(table.rows[0].cells[1], -1);
}

function showModel() {
  for (const part of all("[data-model]")) part.hidden = part.dataset.model !== modelMenu.value;
  for (const name of all("[data-chosen]")) name.textContent = modelMenu.value;
  listErrorsByPerson();
  showPerson();
}

function showPerson() {
  for (const [kind, menu] of [["models", modelMenu], ["people", personMenu]]) {
    for (const row of all(`.${kind} tbody tr`)) row.classList.toggle("chosen", nameOf(row) === menu.value);
  }
  drawFigures();
  rememberChoice();
}

// Stores the choice in the browser's history, for a reader who leaves the page and comes back.
function rememberChoice() {
  history.replaceState({ model: modelMenu.value, person: personMenu.value }, "");
}

function restoreChoice() {
  for (const menu of [modelMenu, personMenu]) {
    if (valuesOf(menu).includes(history.state?.[menu.id])) menu.value = history.state[menu.id];
  }
  showModel();
}

// Sorts a table by the heading's column. Empty cells stay last, whichever the direction.
function sortBy(heading, sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1) {
  const table = heading.closest("table");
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
for (const [kind, menu, show] of [["models", modelMenu, showModel], ["people", personMenu, showPerson]]) {
  menu.addEventListener("change", show);
  for (const body of all(`.${kind} tbody`)) {
    body.addEventListener("click", (event) => {
      const row = event.target.closest("tr");
      if (!row) return;
      menu.value = nameOf(row);
      show();
    });
  }
}
for (const source of all("table, .scores")) {
  const frame = source.closest(".scroll") ?? source;
  const ofModel = source.closest("[data-model], #people");
  const name = () => `${frame.getAttribute("aria-label") ?? "Scores"} ${ofModel ? modelMenu.value : ""}`;
  frame.after(downloadButtons(name, { csv: () => csvFile(rowsOf(source), data.marks) }));
}
for (const [event, isPrinting] of [["beforeprint", true], ["afterprint", false]]) {
  addEventListener(event, () => {
    printing = isPrinting;
    drawFigures();
  });
}
addEventListener("resize", drawFigures);
addEventListener("hashchange", rememberChoice);
restoreChoice();
