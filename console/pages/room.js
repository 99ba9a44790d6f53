// The server renders the panels. This puts them in place, and sends back what is clicked.

const byId = (id) => document.getElementById(id);
const drawing = JSON.parse(byId("drawing").textContent);
const names = { bus: drawing.buses, branch: drawing.branches };
const diagrams = Object.fromEntries(
  [...document.querySelectorAll(".diagram")].map((element) => [element.id, new Diagram(element, drawing, select)]),
);
let socket, now = 0, held = null, hiding;
let selected = JSON.parse(sessionStorage.getItem(`selected ${location.pathname}`));

function connect() {
  const address = new URL(`live?name=${encodeURIComponent(byId("name")?.value ?? "")}`, location.href.replace(/^http/, "ws"));
  const mine = (socket = new WebSocket(address));
  mine.onopen = () => { byId("refusal").hidden = true; select(selected); };
  mine.onmessage = ({ data }) => show(JSON.parse(data));
  mine.onclose = () => {
    if (socket !== mine) return;
    complain("No connection to the drill. Trying again.");
    setTimeout(connect, 1000);
  };
}

function send(action) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(action));
  else socket.addEventListener("open", () => send(action), { once: true });
}

function show(parts) {
  for (const [id, part] of Object.entries(parts)) {
    if (id === "now") now = part;
    else if (id === "refusal") complain(part);
    else if (id === "clock") byId(id).textContent = part;
    else if (id in diagrams) diagrams[id].show(part);
    else if (held) held[id] = part;
    else byId(id).innerHTML = part;
  }
}

function complain(text) {
  Object.assign(byId("refusal"), { textContent: text, hidden: false });
  clearTimeout(hiding);
  hiding = setTimeout(() => (byId("refusal").hidden = true), 4000);
}

function select(site) {
  selected = site;
  sessionStorage.setItem(`selected ${location.pathname}`, JSON.stringify(site));
  for (const diagram of Object.values(diagrams)) diagram.select(site);
  send({ do: "select", kind: site?.kind ?? "bus", id: site && names[site.kind][site.row] });
}

function goTo(site) {
  select(site);
  for (const diagram of Object.values(diagrams)) diagram.centre(site);
}

function matches(text) {
  const wanted = text.trim().toLowerCase();
  const sites = ["branch", "bus"].flatMap((kind) => names[kind].map((name, row) => ({ kind, row, label: `${kind} ${name}`.toLowerCase(), name })));
  const exact = (site) => wanted === site.label || wanted === site.name.toLowerCase();
  return [...sites.filter(exact), ...sites.filter((site) => !exact(site) && site.label.includes(wanted))].slice(0, 20);
}

// A button must not be swapped for another between the press and the release.
document.addEventListener("pointerdown", ({ target }) => { if (target.closest("button, a")) held = {}; });
document.addEventListener("pointerup", () => setTimeout(() => { const parts = held; held = null; show(parts ?? {}); }));

document.addEventListener("click", ({ target }) => {
  const action = { ...target.closest("[data-do]")?.dataset };
  if (action.do === "select") goTo({ kind: action.kind, row: names[action.kind].indexOf(action.id) });
  else if (action.do) send(target.closest("#target") ? { ...action, minutes: byId("minutes").value } : action);
});
byId("search").addEventListener("input", ({ target }) => {
  byId("places").replaceChildren(...matches(target.value).map(({ kind, name }) => new Option(`${kind} ${name}`)));
});
byId("search").addEventListener("change", ({ target }) => {
  if (!target.value) return;
  const [site] = matches(target.value);
  if (site) goTo({ kind: site.kind, row: site.row });
  else complain(`There is no bus or branch like ${target.value}.`);
  target.value = "";
});
byId("fit").addEventListener("click", () => Object.values(diagrams).forEach((diagram) => diagram.fit()));
byId("rewind")?.addEventListener("click", () => send({ do: "rewind", t_s: Math.max(now - 60 * byId("back").value, 0) }));
if (byId("name")) {
  byId("name").value = sessionStorage.getItem("name") ?? "";
  byId("name").addEventListener("change", ({ target }) => {
    sessionStorage.setItem("name", target.value);
    const old = socket;
    connect();
    old.close();
  });
}
connect();
