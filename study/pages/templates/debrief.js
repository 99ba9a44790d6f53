const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const diagram = new Diagram(byId("diagram"), data.drawing);
// Taken as UTC, so that the reader's time zone does not shift the run's own clock.
const moment = (t) => new Date(Date.parse(`${data.start}Z`) + 1000 * t).toISOString().slice(0, 19);
const heldAt = (t, changes) => changes.findLast(([at]) => at <= t)[1];
const plot = document.querySelector("#chart svg");
const cursor = plot.appendChild(document.createElementNS(plot.namespaceURI, "path"));
cursor.style.color = INK;

function goTo(t) {
  byId("scrubber").value = t;
  byId("clock").textContent = moment(t).slice(data.end > 86400 ? 0 : 11).replace("T", " ");
  diagram.show(heldAt(t, data.frames));
  cursor.setAttribute("d", `M${(100 * t) / (data.end || 1)} 0V100`);
  document.querySelectorAll("#chart b").forEach((each, row) => (each.textContent = heldAt(t, data.curves[row]).toLocaleString("en")));
  const lines = [...document.querySelectorAll("#timeline tr")];
  for (const line of lines) line.classList.toggle("later", line.dataset.t > t);
  lines.findLast((line) => line.dataset.t <= t)?.scrollIntoView({ block: "nearest" });
}

byId("scrubber").addEventListener("input", (event) => goTo(Number(event.target.value)));
byId("save").hidden = location.protocol === "file:";
document.addEventListener("click", ({ target }) => target.closest("[data-t]") && goTo(Number(target.closest("[data-t]").dataset.t)));
goTo(data.frames[1]?.[0] ?? 0);
