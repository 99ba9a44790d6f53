// The server renders the panels. This puts them in place, and sends back what is clicked.

const byId = (id) => document.getElementById(id);
const drawing = JSON.parse(byId("drawing").textContent);
const names = { bus: drawing.buses, branch: drawing.branches };
const diagrams = Object.fromEntries(
  [...document.querySelectorAll(".diagram")].map((element) => [element.id, new Diagram(element, drawing, select)]),
);
let socket, now = 0, held = null, hiding;
// What this tab has turned to outlasts a reload, and a restart of the server.
const recalled = (what) => JSON.parse(sessionStorage.getItem(`${what} ${location.pathname}`));
const remember = (what, value) => sessionStorage.setItem(`${what} ${location.pathname}`, JSON.stringify(value));

function connect() {
  const address = new URL(`live?name=${encodeURIComponent(byId("name")?.value ?? "")}`, location.href.replace(/^http/, "ws"));
  const mine = (socket = new WebSocket(address));
  mine.onopen = () => {
    byId("refusal").hidden = true;
    if (recalled("watched")) send(recalled("watched"));
    select(recalled("selected"));
  };
  mine.onmessage = ({ data }) => show(JSON.parse(data));
  mine.onclose = () => {
    if (socket !== mine) return;
    complain("No connection to the drill. Trying again.");
    setTimeout(connect, 1000);
  };
}

function send(action) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(action));
  else if (socket.readyState === WebSocket.CONNECTING) socket.addEventListener("open", () => send(action), { once: true });
  else complain("No connection to the drill: that was not done.");
}

function show(parts) {
  for (const [id, part] of Object.entries(parts)) {
    if (id === "now") now = part;
    else if (id === "refusal") complain(part);
    else if (id === "clock") byId(id).textContent = part;
    else if (id in diagrams) diagrams[id].show(part);
    else if (held) held[id] = part;
    else if (byId(id)) renew(byId(id), part);
  }
}

/** What was unfolded stays so, and the focus stays on its button, or else goes to the nearest in kind. */
function renew(panel, html) {
  const focused = panel.contains(document.activeElement) ? document.activeElement : null;
  const had = focused && ({ ...focused.dataset, tag: focused.tagName, ...(focused === panel && panel.lastFocus) });
  const unfolded = panel.querySelector("details")?.open;
  panel.innerHTML = html;
  if (unfolded) panel.querySelector("details")?.setAttribute("open", "");
  if (!had) return;
  const alike = [...panel.querySelectorAll(had.tag)].filter((each) => each.dataset.do === had.do);
  const same = alike.filter((each) => each.dataset.id === had.id);
  const heir = same.find((each) => Object.entries(each.dataset).every(([key, value]) => had[key] === value)) ?? same[0] ?? alike[0];
  Object.assign(panel, { lastFocus: had, tabIndex: -1 });
  (heir ?? panel).focus({ preventScroll: heir?.dataset.id === had.id });
}

function ask(prompt, then) {
  byId("prompt").textContent = prompt;
  byId("answer").value = "";
  byId("asking").onsubmit = () => then(byId("answer").value.trim());
  byId("asking").showModal();
}

function complain(text) {
  Object.assign(byId("refusal"), { textContent: text, hidden: false });
  clearTimeout(hiding);
  hiding = setTimeout(() => (byId("refusal").hidden = true), 4000);
}

function select(site) {
  remember("selected", site);
  for (const diagram of Object.values(diagrams)) diagram.select(site);
  send({ do: "select", kind: site?.kind ?? "bus", id: site && names[site.kind][site.row] });
}

function goTo(site) {
  select(site);
  for (const diagram of Object.values(diagrams)) diagram.centre(site);
}

/** A branch also answers to its name turned round, and to its two buses in either order. */
function aliases(kind, row) {
  const name = names[kind][row], ends = kind === "branch" ? [drawing.from[row], drawing.to[row]].map((bus) => names.bus[bus]) : null;
  const all = ends ? [name, name.split("-").reverse().join("-"), ends.join("-"), ends.reverse().join("-")] : [name];
  return all.map((alias) => `${kind} ${alias}`.toLowerCase());
}

const places = ["branch", "bus"].flatMap((kind) => names[kind].map((name, row) => ({ kind, row, name, aliases: aliases(kind, row) })));

function matches(text) {
  const wanted = text.trim().toLowerCase();
  const rank = ({ kind, aliases }) => {
    const exact = aliases.findIndex((alias) => alias === wanted || alias === `${kind} ${wanted}`);
    const partial = aliases.findIndex((alias) => alias.includes(wanted));
    return exact >= 0 ? exact : partial >= 0 ? 10 + partial : Infinity;
  };
  return places.filter((place) => rank(place) < Infinity).sort((one, other) => rank(one) - rank(other)).slice(0, 20);
}

// A button must not be swapped for another between the press and the release.
document.addEventListener("pointerdown", ({ target }) => { if (target.closest("button, a")) held = {}; });
document.addEventListener("pointerup", () => setTimeout(() => { const parts = held; held = null; show(parts ?? {}); }));

document.addEventListener("click", ({ target }) => {
  const { ask: key, prompt, ...action } = { ...target.closest("[data-do]")?.dataset };
  if (action.do === "watch") remember("watched", action);
  if (action.do === "select") goTo({ kind: action.kind, row: names[action.kind].indexOf(action.id) });
  else if (key) ask(prompt, (answer) => send({ ...action, [key]: answer }));
  else if (action.do) send(target.closest("#target") ? { ...action, minutes: byId("minutes").value } : action);
});
byId("search").addEventListener("input", ({ target }) => {
  // The browser offers only options that hold what was typed, so that is their label.
  byId("places").replaceChildren(...matches(target.value).map(({ kind, name }) => new Option(target.value, `${kind} ${name}`)));
});
byId("search").addEventListener("change", ({ target }) => {
  if (!target.value) return;
  const [site] = matches(target.value);
  if (site) goTo({ kind: site.kind, row: site.row });
  else complain(`There is no bus or branch like ${target.value}.`);
  target.value = "";
});
byId("cancel").addEventListener("click", () => byId("asking").close());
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
