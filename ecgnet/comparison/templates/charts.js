// Each chart turns a table's data and its visible rows into Plotly's traces and layout.
// A trace's `meta` is the number of its row, or each point has that as `customdata`.

const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7b3294"];
const MOST_LISTED = 15;

const colourOf = (number) => COLOURS[number] ?? "#9aa3af";
const fixed = (value) => (value === null ? "n/a" : value.toFixed(3));
// Plotly reads some HTML in any text that it draws.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const cut = (text, most) => (text.length > most ? text.slice(0, most - 1) + "…" : text);
const label = (row) => plain(`${row.number + 1}  ${cut(row.short, 36)}`);
const tooltip = (...lines) => lines.flatMap((line) => line.match(/.{1,70}(?: |$)|.{1,70}/g) ?? []).map(plain).join("<br>");
const firstOf = (rows) => (rows.length > MOST_LISTED ? `, the first ${MOST_LISTED} of ${rows.length} rows` : "");
const titled = (text, more = {}) => ({ title: { text: plain(text) }, automargin: true, zeroline: false, ...more });

function aboutRow(row, scores = row) {
  const [low, high] = scores.interval.map(fixed);
  const paths = scores.runs.slice(0, 3).map((run) => run.path);
  const rest = scores.runs.length > 3 ? [`and ${scores.runs.length - 3} more runs`] : [];
  return tooltip(`${row.number + 1}  ${row.name}`, `${fixed(scores.score)} (${low} to ${high})`, ...paths, ...rest);
}

const aboutRun = (row, run, score) => tooltip(`${row.number + 1}  ${row.name}`, `${run.about}: ${score}`, run.path);

function errorBars(scores, colour) {
  const [arrayminus, array] = [0, 1].map((end) =>
    scores.map((each) => (each.interval[end] === null ? null : Math.abs(each.interval[end] - each.score))),
  );
  return { array, arrayminus, color: colour, thickness: 1.5, width: 0 };
}

function listing(rows, title, each) {
  const yaxis = { tickvals: rows.map((_, place) => place), ticktext: rows.map(label), range: [rows.length - 0.4, -0.6] };
  return {
    height: Math.max(300, 70 + each * rows.length),
    xaxis: titled(title),
    yaxis: { ...yaxis, automargin: true, zeroline: false, showgrid: false },
  };
}

function scoreChart(data, visible) {
  const rows = visible.slice(0, MOST_LISTED);
  const traces = rows.flatMap((row, place) => {
    const color = colourOf(row.number);
    const mean = { x: [row.score], y: [place], error_x: errorBars([row], color), hovertext: [aboutRow(row)] };
    const runs = {
      x: row.runs.map((run) => run.score),
      y: row.runs.map(() => place + 0.25),
      hovertext: row.runs.map((run) => aboutRun(row, run, fixed(run.score))),
    };
    return [
      { ...mean, meta: row.number, marker: { color, size: 10 } },
      { ...runs, meta: row.number, marker: { color, size: 6, symbol: "circle-open" } },
    ];
  });
  return [traces, listing(rows, data.score + firstOf(visible), 26)];
}

function costChart(data, rows, cost) {
  const traces = rows.toReversed().map((row) => ({
    x: [row[cost]],
    y: [row.score],
    error_y: errorBars([row], colourOf(row.number)),
    hovertext: [aboutRow(row) + `<br>${data.costs[cost]}: ${row[cost]?.toLocaleString("en") ?? "n/a"}`],
    mode: "markers+text",
    text: [row.number < COLOURS.length ? String(row.number + 1) : ""],
    textposition: "middle right",
    cliponaxis: false,
    marker: { color: colourOf(row.number), size: 10 },
    meta: row.number,
  }));
  const known = rows.map((row) => row[cost]).filter((value) => value > 0);
  const scale = Math.max(...known) > 20 * Math.min(...known) ? { type: "log" } : { type: "linear", rangemode: "tozero" };
  return [traces, { xaxis: titled(data.costs[cost], scale), yaxis: titled(data.score) }];
}

function curveChart(data, visible) {
  const rows = visible.slice(0, MOST_LISTED);
  const traces = rows.toReversed().map((row) => {
    // A null between two runs lifts the pen.
    const points = (value) => row.runs.flatMap((run) => [...run.curve.map((point) => value(run, ...point)), null]);
    return {
      x: points((run, epoch) => epoch),
      y: points((run, epoch, score) => score),
      hovertext: points((run, epoch, score) => aboutRun(row, run, `${fixed(score)} after epoch ${epoch}`)),
      mode: "lines+markers",
      line: { color: colourOf(row.number), width: 1 },
      marker: { size: 4 },
      meta: row.number,
    };
  });
  const last = Math.max(...rows.flatMap((row) => row.runs.map((run) => run.curve.at(-1)?.[0] ?? 0)));
  return [traces, { xaxis: titled("Epoch" + firstOf(visible), last <= 10 ? { dtick: 1 } : {}), yaxis: titled("Validation score") }];
}

// Plotly's own parallel coordinates need WebGL, and their lines cannot be pointed at.
function parallelChart(data, rows) {
  const places = data.axes.map((_, place) => place);
  const traces = rows.toReversed().map((row) => ({
    x: places,
    y: data.axes.map((axis) => axis.heights[row.number]),
    hovertext: places.map(() => aboutRow(row)),
    mode: "lines+markers",
    line: { color: colourOf(row.number), width: row.number < COLOURS.length ? 2 : 1 },
    marker: { size: 6 },
    meta: row.number,
  }));
  const annotations = data.axes.flatMap((axis, x) =>
    axis.ticks.map(([y, text]) => {
      const look = { showarrow: false, xanchor: "right", xshift: -4, bgcolor: "#ffffffcc", font: { size: 11 } };
      return { x, y, text: plain(cut(text, 18)), ...look };
    }),
  );
  const titles = data.axes.map((axis) => plain(axis.title).replaceAll(".", ".<br>"));
  const xaxis = { tickvals: places, ticktext: titles, tickangle: 0, gridcolor: "#566070", automargin: true, zeroline: false };
  const ranges = { xaxis: { ...xaxis, range: [-0.6, places.length - 0.7] }, yaxis: { visible: false, range: [-0.06, 1.06] } };
  return [traces, { ...ranges, annotations, dragmode: "select", selectdirection: "d", margin: { l: 10, r: 10, t: 25, b: 40 } }];
}

function shareChart(data, rows) {
  const traces = Object.entries(data.shares).map(([name, all], curve) => {
    const points = all.filter(([, number]) => rows.some((row) => row.number === number));
    const own = points.map(([, number]) => data.rows[number]);
    return {
      x: points.map(([share]) => share),
      y: own.map((row) => row.score),
      error_y: errorBars(own, colourOf(curve)),
      hovertext: own.map((row) => aboutRow(row)),
      customdata: own.map((row) => row.number),
      mode: "lines+markers",
      line: { color: colourOf(curve) },
      name: plain(name),
    };
  });
  const tickvals = [...new Set(traces.flatMap((trace) => trace.x))];
  const xaxis = titled("Share of the training patients", { type: "log", tickvals, tickformat: ".3~p" });
  return [traces, { xaxis, yaxis: titled(data.score), showlegend: traces.length > 1 }];
}

function testChart(data, visible) {
  const rows = visible.slice(0, MOST_LISTED);
  const traces = data.tests.map((test, number) => {
    const own = rows.filter((row) => Object.hasOwn(row.tests, test));
    const scores = own.map((row) => row.tests[test]);
    return {
      x: scores.map((each) => each.score),
      y: own.map((row) => rows.indexOf(row) - 0.5 + (number + 1) / (data.tests.length + 1)),
      error_x: errorBars(scores, colourOf(number)),
      hovertext: own.map((row) => `${plain(test)}<br>${aboutRow(row, row.tests[test])}`),
      customdata: own.map((row) => row.number),
      marker: { color: colourOf(number), size: 9 },
      name: plain(test),
    };
  });
  return [traces, { ...listing(rows, "Test score" + firstOf(visible), 16 * data.tests.length), showlegend: true }];
}

// Those that a table has the data for. `choices` become a menu, whose value is the chart's third argument.
function chartsOf(data) {
  if (data.tests) return [{ id: "tests", title: "Each test", help: "Means and 95% intervals.", draw: testChart }];
  const charts = [
    { id: "scores", title: "Scores", help: "Means and 95% intervals. Each ring is a run.", draw: scoreChart },
    { id: "costs", title: "Score against cost", help: "The cost is: ", draw: costChart, choices: data.costs },
  ];
  if (data.rows.some((row) => row.runs.some((run) => run.curve.length))) {
    charts.push({ id: "curves", title: "Learning curves", help: "Each line is a run.", draw: curveChart });
  }
  if (data.rows.length > 1) {
    const help = "Each line is a row. Drag a box around marks to keep only their rows.";
    const chart = { id: "parallel", title: "From settings to scores", help, draw: parallelChart };
    if (data.axes.length > 4) charts.unshift({ ...chart, isWide: true });
    else charts.push(chart);
  }
  if (Object.keys(data.shares).length) {
    charts.push({ id: "shares", title: "How much data is needed", help: "Means and 95% intervals.", draw: shareChart });
  }
  return charts;
}
