const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const diagram = new Diagram(byId("diagram"), data.drawing);
// Taken as UTC, so that the reader's time zone does not shift the run's own clock.
const moment = (t) => new Date(Date.parse(`${data.start}Z`) + 1000 * t).toISOString().slice(0, 19);
const STYLES = [{ color: "#6cb6ff", width: 3 }, { color: "#93a1b5", dash: "dot" }, { color: "#6fdd8b", dash: "dash" }];

Plotly.newPlot("chart", data.curves.map(([name, points], row) => {
  const held = [...points, [data.end, points.at(-1)[1]]];
  return { name: asText(name), x: held.map(([t]) => moment(t)), y: held.map(([, out]) => out), mode: "lines", line: { shape: "hv", ...STYLES[row] } };
}), {
  margin: { l: 50, r: 10, t: 4, b: 22 }, paper_bgcolor: GROUND, plot_bgcolor: GROUND, font: { color: INK, size: 11 },
  legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom" }, showlegend: true, dragmode: false,
  xaxis: { gridcolor: "#2b3544", range: [moment(0), moment(data.end)], tickformat: data.end > 86400 ? "%d %b" : "%H:%M" },
  yaxis: { gridcolor: "#2b3544", rangemode: "tozero" },
}, { displayModeBar: false, responsive: true });

function goTo(t) {
  byId("scrubber").value = t;
  byId("clock").textContent = moment(t).slice(data.end > 86400 ? 0 : 11).replace("T", " ");
  diagram.show(data.frames.findLast(([at]) => at <= t)[1]);
  Plotly.relayout("chart", { shapes: [{ type: "line", x0: moment(t), x1: moment(t), yref: "paper", y0: 0, y1: 1, line: { color: "#fff", width: 1 } }] });
  const lines = [...document.querySelectorAll("#timeline tr")];
  for (const line of lines) line.classList.toggle("later", line.dataset.t > t);
  lines.findLast((line) => line.dataset.t <= t)?.scrollIntoView({ block: "nearest" });
}

byId("scrubber").addEventListener("input", (event) => goTo(Number(event.target.value)));
byId("fit").addEventListener("click", () => diagram.fit());
byId("save").hidden = location.protocol === "file:";
document.addEventListener("click", ({ target }) => target.closest("[data-t]") && goTo(Number(target.closest("[data-t]").dataset.t)));
goTo(data.frames[1]?.[0] ?? 0);
