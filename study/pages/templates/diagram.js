// The one-line diagram, on Plotly. `drawing` and `marks` come from drawing.py.

const FEEDER_COLOURS = ["#58a6ff", "#f0a848", "#56d364", "#d2a8ff", "#39d3d3", "#ff9bce", "#d9d75c", "#a5b4fc"];
const BADGES = {
  fault: ["★", "#ff5c54"], tripped: ["✖", "#ff5c54"], overload: ["!", "#ff5c54"], flag: ["⚑", "#ffd166"],
  tag: ["T", "#ffd166"], stale: ["?", "#ffffff"], crew: ["C", "#6fdd8b"], moving: ["⟳", "#ffffff"],
  new: ["+", "#ffffff"], generator: ["G", "#ffd166"],
  call: ["☎", "#6cb6ff"], patrol: ["P", "#6fdd8b"], work: ["⚒", "#ffd166"],
};
const GROUND = "#161c25", INK = "#dbe3ee", DARK = "#77839a";
const MOST_MARKERS = 200, ROOM_FOR_MARKERS_PX = 20, REACH_PX = 16, LABEL_PX = { perLetter: 6.5, height: 13 };

const colourOf = (mark) => FEEDER_COLOURS[mark] ?? (mark === "d" ? DARK : INK);
// Plotly reads tags in its text.
const asText = (name) => name.replace(/[&<>]/g, (letter) => `&#${letter.charCodeAt(0)};`);

class Diagram {
  constructor(element, drawing, onSelect = () => {}) {
    Object.assign(this, { element, drawing, marks: null, selected: null });
    this.paths = drawing.branches.map((_, row) => this.#path(row));
    this.spots = {
      bus: drawing.x.map((x, row) => [x, drawing.y[row]]),
      branch: this.paths.map((path) => (path.length > 3 ? path[1] : middle(...path.slice(-2)))),
    };
    const axis = (values) => {
      const [least, most] = [Math.min(...values), Math.max(...values)], edge = (most - least || 1) * 0.05;
      return { visible: false, range: [least - edge, most + edge] };
    };
    this.whole = () => ({
      xaxis: axis(drawing.x), yaxis: { ...axis(drawing.y), ...(drawing.toScale ? { scaleanchor: "x" } : {}) },
    });
    const layout = {
      ...this.whole(), margin: { l: 0, r: 0, t: 0, b: 0 }, dragmode: "pan", hovermode: false,
      showlegend: false, paper_bgcolor: GROUND, plot_bgcolor: GROUND,
    };
    Plotly.newPlot(element, [], layout, { scrollZoom: true, displayModeBar: false, responsive: true, doubleClick: false });
    element.on("plotly_relayout", () => this.#draw());
    let pressed = null;
    element.addEventListener("pointerdown", (event) => (pressed = [event.clientX, event.clientY]), true);
    // While the button is down, Plotly covers the page, so the release is heard on the document.
    document.addEventListener("pointerup", (event) => {
      if (pressed && distance(pressed, [event.clientX, event.clientY]) < 4) onSelect(this.#nearest(pressed));
      pressed = null;
    }, true);
  }

  show(marks) { this.marks = marks; this.#draw(); }

  select(site) { this.selected = site; this.#draw(); }

  fit() { Plotly.relayout(this.element, this.whole()); }

  /** Bring a site to the middle, near enough for its neighbours to have labels. */
  centre({ kind, row }) {
    this.#measure();
    const lengths = this.paths.map((_, branch) => this.#lengthPx(branch)).sort((a, b) => a - b);
    const zoom = Math.max(1, 45 / (lengths[lengths.length >> 1] || 45));
    const range = (axis, at) => [at - (axis.range[1] - axis.range[0]) / 2 / zoom, at + (axis.range[1] - axis.range[0]) / 2 / zoom];
    const { xaxis, yaxis } = this.element.layout, [x, y] = this.spots[kind][row];
    if (zoom > 1 || !this.#inView([x, y])) Plotly.relayout(this.element, { "xaxis.range": range(xaxis, x), "yaxis.range": range(yaxis, y) });
  }

  /** Where a site is on the screen. */
  locate({ kind, row }) {
    this.#measure();
    const box = this.element.getBoundingClientRect(), [x, y] = this.#pixel(this.spots[kind][row]);
    return [box.left + x, box.top + y];
  }

  #path(row) {
    const { x, y, from, to, ties, beside, inRows } = this.drawing;
    const [a, b] = [from[row], to[row]].map((bus) => [x[bus], y[bus]]).sort((p, q) => p[0] - q[0]);
    const bow = (share) => [(a[0] + b[0]) / 2 - share * (b[1] - a[1]), (a[1] + b[1]) / 2 + share * (b[0] - a[0])];
    if (beside[row]) return [a, bow(0.3 * beside[row]), bow(0.3 * beside[row]), b];
    if (!inRows) return [a, b];
    if (ties[row] !== "t") return a[1] === b[1] ? [a, b] : [a, [a[0], b[1]], b];
    const between = [(a[0] + b[0]) / 2 + 0.25, Math.floor((a[1] + b[1]) / 2) + 0.5];
    return [a, between, between, b];
  }

  /** Once for each job, as asking the browser for a size is slow. */
  #measure() {
    const { layout, clientWidth, clientHeight } = this.element;
    this.view = { xs: layout.xaxis.range, ys: layout.yaxis.range, width: clientWidth, height: clientHeight };
  }

  #pixel([x, y]) {
    const { xs, ys, width, height } = this.view;
    return [((x - xs[0]) / (xs[1] - xs[0])) * width, ((ys[1] - y) / (ys[1] - ys[0])) * height];
  }

  #inView(spot) {
    const [x, y] = this.#pixel(spot);
    return x >= 0 && y >= 0 && x <= this.view.width && y <= this.view.height;
  }

  #lengthPx(row) { return distance(...this.paths[row].slice(-2).map((spot) => this.#pixel(spot))); }

  #nearest([left, top]) {
    this.#measure();
    const box = this.element.getBoundingClientRect(), point = [left - box.left, top - box.top];
    let best = null, least = REACH_PX;
    for (const kind of ["branch", "bus"]) {
      this.spots[kind].forEach((spot, row) => {
        const away = distance(point, this.#pixel(spot));
        if (away < least) [best, least] = [{ kind, row }, away];
      });
    }
    return best;
  }

  #draw() {
    if (!this.marks) return;
    this.#measure();
    const traces = [...this.#symbols(), ...this.#badges(), this.#labels()];
    const layout = { ...this.element.layout, shapes: this.#lines() };
    Plotly.react(this.element, traces.map((trace) => ({ type: "scatter", hoverinfo: "skip", ...trace })), layout);
  }

  /** One shape for each look. In a trace, each branch would be an element of its own, which is slow. */
  #lines() {
    const overloaded = new Set(this.marks.badges.filter(([badge]) => badge === "overload").map((each) => each[2]));
    const groups = Map.groupBy(this.paths.keys(), (row) => this.marks.branches[row] + (overloaded.has(row) ? "!" : ""));
    const shape = (rows, line) => ({ type: "path", layer: "below", path: rows.map((row) => `M${this.paths[row].join("L")}`).join(""), line });
    const halo = this.selected?.kind === "branch" ? [shape([this.selected.row], { color: "#ffffff44", width: 9 })] : [];
    return halo.concat([...groups].sort().reverse().map(([[mark, heavy], rows]) => shape(rows,
      mark === "o" ? { color: "#4a566b", width: 1, dash: "3px,4px" }
        : { color: colourOf(mark), width: heavy ? 6 : 2, dash: mark === "d" ? "2px,3px" : "solid" })));
  }

  #symbols() {
    const { drawing, marks, spots } = this, rows = (kind) => [...spots[kind].keys()].filter((row) => this.#inView(spots[kind][row]));
    const roomy = rows("branch").filter((row) => this.#lengthPx(row) > ROOM_FOR_MARKERS_PX);
    const most = roomy.length > spots.branch.length / 3 || roomy.length > rows("branch").length / 2;
    const shown = new Set(most && roomy.length <= MOST_MARKERS ? roomy : []);
    const buses = [...new Set([...shown].flatMap((row) => [drawing.from[row], drawing.to[row]]))];
    const closed = rows("branch").filter((row) => marks.branches[row] !== "o" && (drawing.kinds[row] === "b" || (drawing.kinds[row] === "s" && shown.has(row))));
    const layer = (kind, chosen, marker) => ({ ...columns(chosen.map((row) => spots[kind][row])), mode: "markers", marker });
    const busColours = (chosen) => chosen.map((row) => colourOf(marks.buses[row]));
    return [
      layer("bus", buses, { size: 6, color: buses.map((row) => (marks.buses[row] === "d" ? GROUND : colourOf(marks.buses[row]))), line: { width: 1, color: busColours(buses) } }),
      layer("branch", closed, { symbol: "square", opacity: 1, size: closed.map((row) => (drawing.kinds[row] === "b" ? 11 : 6)), color: closed.map((row) => colourOf(marks.branches[row])), line: { width: 1, color: GROUND } }),
      layer("branch", rows("branch").filter((row) => marks.branches[row] === "o"), { symbol: "diamond", size: 10, color: GROUND, line: { width: 2, color: "#ffffff" } }),
      layer("bus", drawing.sources, { symbol: "triangle-up", size: 16, color: busColours(drawing.sources), line: { width: 0 } }),
      layer(this.selected?.kind ?? "bus", this.selected ? [this.selected.row] : [], { symbol: "circle-open", size: 28, color: "#ffffff", line: { width: 2 } }),
    ];
  }

  #badges() {
    const bySite = Map.groupBy(this.marks.badges, ([, kind, row]) => `${kind} ${row}`);
    const glyph = ([badge]) => `<span style="color:${BADGES[badge][1]}">${BADGES[badge][0]}</span>`;
    const sites = [...bySite.values()];
    return [{
      ...columns(sites.map(([[, kind, row]]) => this.spots[kind][row])), mode: "text", textposition: "top center",
      text: sites.map((badges) => `<b>${badges.map(glyph).join("")}</b>`), textfont: { size: 19 },
    }];
  }

  /** The most telling labels first, and none that would touch one before it. */
  #labels() {
    const { drawing, marks, spots } = this, sites = (kind, rows) => [...rows].map((row) => ({ kind, row }));
    const branches = [...spots.branch.keys()];
    const fewTies = branches.filter((row) => drawing.ties[row] === "t" && this.#inView(spots.branch[row])).length < 20;
    const busesInView = spots.bus.filter((spot) => this.#inView(spot)).length;
    const wanted = [
      ...(this.selected ? [this.selected] : []), ...sites("bus", drawing.sources),
      ...sites("branch", branches.filter((row) => (marks.branches[row] === "o") !== (drawing.ties[row] === "t"))),
      ...sites("branch", branches.filter((row) => marks.branches[row] === "o" && drawing.ties[row] === "t" && fewTies)),
      ...sites("bus", busesInView > 1000 ? [] : spots.bus.keys()),
    ];
    const boxes = [], kept = [];
    const sparse = busesInView > 150 ? 26 : 3;
    for (const { kind, row } of wanted) {
      if (!this.#inView(spots[kind][row]) || kept.length > 150) continue;
      const name = drawing.labels[kind][row], [x, y] = this.#pixel(spots[kind][row]);
      const half = (name.length * LABEL_PX.perLetter) / 2, gap = kind === "bus" ? sparse : 3;
      const free = (box) => !boxes.some((other) => Math.abs(other.x - box.x) < other.half + half + gap && Math.abs(other.y - y) < LABEL_PX.height + gap);
      // At the edge a label goes to the left, or its end would be cut off. A crowded switch's may too.
      const [right, left] = [{ x: x + half, y, half, side: "right" }, { x: x - half, y, half, side: "left" }];
      const sides = x < 2 * half ? [right] : x + 2 * half + 3 > this.view.width ? [left] : kind === "bus" ? [right] : [right, left];
      const box = sides.find(free);
      if (!box) continue;
      boxes.push(box);
      kept.push({ spot: spots[kind][row], name, position: `bottom ${box.side}`, colour: kind === "bus" ? "#93a1b5" : "#ffffff" });
    }
    return {
      ...columns(kept.map((each) => each.spot)), mode: "text+markers", marker: { size: 6, opacity: 0 }, textposition: kept.map((each) => each.position),
      text: kept.map((each) => asText(each.name)), textfont: { size: 11, color: kept.map((each) => each.colour) },
    };
  }
}

function columns(spots) { return { x: spots.map((spot) => spot[0]), y: spots.map((spot) => spot[1]) }; }
function distance(a, b) { return Math.hypot(a[0] - b[0], a[1] - b[1]); }
function middle(a, b) { return [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2]; }
