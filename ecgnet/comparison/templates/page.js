// Sorting, filtering and copying, and the link between a table and its charts.

const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]], toImageButtonOptions: { format: "svg" } };
const LAYOUT = {
  height: 320,
  margin: { l: 50, r: 20, t: 25, b: 40 },
  font: { family: "system-ui, sans-serif", size: 12 },
  hovermode: "closest",
  hoverlabel: { align: "left", bgcolor: "white", font: { color: "#1c2430" } },
  showlegend: false,
};

const element = (tag, properties = {}) => Object.assign(document.createElement(tag), properties);
const rowOfPoint = (point) => point.customdata ?? point.data.meta;

class Explorer {
  constructor(section, data) {
    this.find = (selector) => section.querySelector(selector);
    this.findAll = (selector) => [...section.querySelectorAll(selector)];
    this.data = data;
    this.lines = this.findAll(".ranking tbody tr");
    this.boxed = null; // the numbers of the rows inside a dragged box
    data.rows.forEach((row, number) => (row.number = number));
    this.charts = chartsOf(data).map((chart) => this.addChart(chart));

    this.find("[type=search]").oninput = () => this.update();
    this.find(".reset").onclick = () => this.reset();
    for (const box of this.findAll("[type=checkbox]")) box.onchange = () => this.showColumn(+box.value, box.checked);
    for (const button of this.findAll("th button")) button.onclick = () => this.sort(button.parentElement);
    this.lines.forEach((line, number) => (line.querySelector(".copy").onclick = () => this.copy(data.rows[number])));
    this.update();
    for (const { plot } of this.charts) this.listen(plot);
  }

  addChart(chart) {
    const [box, plot] = [element("div", { className: chart.isWide ? "wide" : "" }), element("div", { className: chart.id })];
    const help = element("p", { textContent: chart.help });
    const menu = element("select", { ariaLabel: chart.title, onchange: () => this.update() });
    for (const [value, text] of Object.entries(chart.choices ?? {})) menu.add(new Option(text, value));
    if (chart.choices) help.append(menu);
    box.append(element("h3", { textContent: chart.title }), help, plot);
    this.find(".charts").append(box);
    return { ...chart, plot, menu };
  }

  listen(plot) {
    const point = (number) => this.lines.forEach((line, own) => line.classList.toggle("pointed", own === number));
    plot.on("plotly_hover", (event) => point(rowOfPoint(event.points[0])));
    plot.on("plotly_unhover", () => point(null));
    plot.on("plotly_selected", (event) => {
      if (!event?.points.length) return;
      this.boxed = new Set(event.points.map(rowOfPoint));
      setTimeout(() => this.update()); // after Plotly has finished with the box
    });
  }

  // The rows that pass the filter, in the table's order.
  visibleRows() {
    const words = this.find("[type=search]").value.toLowerCase().split(/\s+/);
    const passes = (line) => {
      const [, name, ...rest] = [...line.cells].slice(0, -1);
      const text = [name, ...rest.filter((cell) => !cell.hidden)].map((cell) => cell.textContent).join(" ");
      return words.every((word) => text.toLowerCase().includes(word)) && (this.boxed?.has(+line.dataset.row) ?? true);
    };
    return this.findAll(".ranking tbody tr").filter(passes).map((line) => this.data.rows[line.dataset.row]);
  }

  update() {
    const rows = this.visibleRows();
    const shown = new Set(rows.map((row) => row.number));
    for (const part of this.findAll("[data-row]")) part.hidden = !shown.has(+part.dataset.row);
    this.find(".count").textContent = `${rows.length} of ${this.lines.length} rows`;
    this.find(".reset").hidden = rows.length === this.lines.length;
    for (const { plot, draw, menu } of this.charts) {
      const [own, layout] = draw(this.data, rows, menu.value);
      const traces = own.map((trace) => ({ type: "scatter", mode: "markers", hoverinfo: "text", ...trace }));
      plot.style.height = `${layout.height ?? LAYOUT.height}px`;
      Plotly.react(plot, traces, { ...structuredClone(LAYOUT), ...layout }, CONFIG);
    }
  }

  reset() {
    this.find("[type=search]").value = "";
    this.boxed = null;
    this.update();
  }

  showColumn(column, isShown) {
    for (const line of this.findAll(".ranking tr")) line.cells[column].hidden = !isShown;
  }

  // Figures sort with the greatest first, and then the other way. Those that are not known stay last.
  sort(heading) {
    const cell = (line) => line.cells[heading.cellIndex];
    const isNumeric = this.lines.some((line) => "number" in cell(line).dataset);
    const wasAscending = heading.ariaSort ? heading.ariaSort === "ascending" : isNumeric && heading.cellIndex > 0;
    const sign = wasAscending ? -1 : 1;
    const order = (one, other) => {
      if (!isNumeric) return sign * one.textContent.localeCompare(other.textContent, "en", { numeric: true });
      const [a, b] = [+one.dataset.number, +other.dataset.number];
      return isNaN(a) || isNaN(b) ? isNaN(a) - isNaN(b) : sign * (a - b);
    };
    for (const other of this.findAll("th")) other.ariaSort = null;
    heading.ariaSort = wasAscending ? "descending" : "ascending";
    this.find(".ranking tbody").append(...this.lines.toSorted((one, other) => order(cell(one), cell(other))));
    this.update();
  }

  async copy(row) {
    const [said, code] = this.find(".command").children;
    this.find(".command").hidden = false;
    code.textContent = row.command ?? "";
    if (row.command === null) {
      said.textContent = `The command of row ${row.number + 1} is not known. Its runs' config.yaml has every setting.`;
      return;
    }
    try {
      await navigator.clipboard.writeText(row.command);
      said.textContent = `Copied. This trains row ${row.number + 1} again:`;
    } catch {
      getSelection().selectAllChildren(code); // A page from another machine over plain HTTP has no clipboard.
      said.textContent = `Press Ctrl+C to copy. This trains row ${row.number + 1} again:`;
    }
  }
}

document.body.classList.add("scripted");
JSON.parse(document.getElementById("data").textContent).forEach(
  (data, number) => new Explorer(document.querySelectorAll("section")[number], data),
);
