// The one-line diagram. `drawing` and `marks` come from drawing.py, and a site is {kind: "bus" or "branch", row}.

const GROUND = "#161c25", INK = "#dbe3ee";
const FEEDER_COLOURS = ["#58a6ff", "#f0a848", "#56d364", "#d2a8ff", "#39d3d3", "#ff9bce", "#d9d75c", "#a5b4fc"];
// From never out of supply to out the longest, as the marks A to F. They grow brighter, so that they rank in grey too.
const GRADE_COLOURS = ["#566173", "#4f6df5", "#b45fe0", "#f7667f", "#fca636", "#f6f970"];
// For the charts beside a diagram: Plotly reads tags in its text.
const asText = (name) => name.replace(/[&<>]/g, (letter) => `&#${letter.charCodeAt(0)};`);

// Its parts keep their names to themselves.
const Diagram = (() => {
{% for part in ["geometry", "topology", "view", "scene", "notes", "paint", "toolbar"] %}
{% include "diagram-" ~ part ~ ".js" %}

{% endfor %}

const plain = (site) => (site ? { kind: site.kind, row: site.row } : null);

return class Diagram {
  marks = null;
  #topology; #layout; #toolbar; #picture; #scene; #frame;
  #feeder = ALL_FEEDERS; #own = null; #shown = null;
  #selected = null; #section = null; #isTracing = false;
  /** The site that the view is a close-up of, or the sites that it is fitted to. With neither, it holds the chosen feeders. */
  #centred = null; #framed = null;
  /** Where the user has taken the view since. Until then it is worked out anew for each size of the box. */
  #moved = null;

  /** `onSelect` hears of each click, with a site or null. Without it, a click just selects. */
  constructor(element, drawing, onSelect = (site) => this.select(site)) {
    const layouts = drawing.layouts.map((each) => new Layout(each));
    this.#topology = new Topology(drawing);
    this.#layout = layouts[0];
    this.#toolbar = new Toolbar(layouts, this.#topology.heads, {
      useLayout: (layout) => this.#useLayout(layout),
      chooseFeeder: (feeder) => { this.#choose(feeder); this.#reframe(); },
      toggleTrace: () => { this.#isTracing = !this.#isTracing; this.#draw(); },
      fit: () => this.fit(),
      goToBound: (site) => {
        onSelect(plain(site));
        if (!this.#scene?.symbols.has(site)) this.centre(site);
      },
      fitSection: () => this.#fitSection(),
    });
    this.#picture = svg("svg", { tabindex: 0, role: "img", "aria-label": "One-line diagram. Arrow keys move it; plus and minus zoom." });
    const sheet = html("div", { className: "sheet" }, this.#picture, this.#toolbar.finding);
    element.replaceChildren(this.#toolbar.element, sheet);
    listenForGestures(this.#picture, {
      pan: (by) => this.#move(this.#view().panned(by)),
      zoom: (factor, at) => this.#zoom(factor, at),
      click: (at) => onSelect(plain(this.#scene?.pick(at))),
      hover: (at) => {
        const site = this.#scene?.pick(at);
        sheet.title = site ? `${site.role} ${site.name}` : "";
        sheet.classList.toggle("pointing", Boolean(site));
      },
    });
    new ResizeObserver(() => this.#draw()).observe(sheet);
  }

  show(marks) { this.marks = marks; this.#draw(); }

  select(site) {
    const known = site ? this.#topology.site(site) : null;
    // A section stays marked while the user goes round its switches.
    if (known !== this.#selected && !this.#section?.bounds.has(known)) this.#section = known && !isSwitchgear(known) ? sectionAround(known) : null;
    this.#selected = known;
    this.#draw();
  }

  /** Show the whole network. */
  fit() { this.#choose(ALL_FEEDERS); this.#reframe(); }

  /** Bring a site to the middle, near enough for it and its neighbours to be told apart. */
  centre(site) {
    const known = this.#topology.site(site);
    this.#follow(known);
    this.#reframe({ centred: known });
  }

  /** Where a site is on the screen. */
  locate(site) {
    this.#draw();
    const { left, top } = this.#picture.getBoundingClientRect(), known = this.#topology.site(site);
    const [x, y] = this.#scene?.symbols.get(known) ?? this.#view().pixel(this.#layout.spot(known));
    return [left + x, top + y];
  }

  #fitSection() {
    const { buses, bounds } = this.#section;
    this.#follow(buses[0]);
    this.#reframe({ framed: [...buses, ...bounds] });
  }

  #follow(site) { if (this.#own && !this.#own.has(site)) this.#choose(site.feeder); }

  #choose(feeder) {
    const topology = this.#topology;
    this.#feeder = feeder;
    [this.#own, this.#shown] = feeder === ALL_FEEDERS ? [null, null] : [topology.sitesOf(feeder), topology.sitesAround(feeder)];
  }

  /** Whoever had gone in close stays with what they were working on. */
  #useLayout(layout) {
    const site = (this.#centred || this.#moved) && (this.#selected ?? this.#centred);
    this.#layout = layout;
    if (site && !this.#framed) this.centre(site);
    else this.#reframe({ framed: this.#framed });
  }

  #reframe({ centred = null, framed = null } = {}) {
    [this.#centred, this.#framed, this.#moved] = [centred, framed, null];
    this.#draw();
  }

  #size() { return [this.#picture.clientWidth, this.#picture.clientHeight]; }

  #whole() { return View.fitting(this.#topology.byWeight, this.#layout, this.#size()); }

  #view() {
    if (this.#moved) return this.#moved.resized(this.#size());
    if (this.#centred) return this.#whole().closeUp(this.#centred, this.#layout);
    if (this.#framed) return View.fitting(this.#framed, this.#layout, this.#size());
    if (!this.#own) return this.#whole();
    const feeder = [...this.#own].filter((site) => endsOf(site).some((bus) => bus.feeder === this.#feeder));
    return View.fitting(feeder, this.#layout, this.#size());
  }

  #zoom(factor, at) {
    const view = this.#view(), [scale] = view.scale;
    const least = Math.min(1, (LEAST_ZOOM * this.#whole().scale[0]) / scale);
    this.#move(view.zoomed(clamp(factor, least, LARGEST_UNIT_PX / scale), at));
  }

  /** A mouse can report many moves within one frame. */
  #move(view) {
    [this.#framed, this.#moved] = [null, view];
    cancelAnimationFrame(this.#frame);
    this.#frame = requestAnimationFrame(() => this.#draw());
  }

  #draw() {
    const { marks } = this, layout = this.#layout, selected = this.#selected, isTracing = this.#isTracing;
    const trace = isTracing && selected && marks ? traceToSource(selected, marks) : null;
    const section = isTracing ? null : this.#section;
    this.#toolbar.update({ layout, feeder: this.#feeder, isTracing, trace, section });
    if (!marks || this.#size().includes(0)) return;
    this.#scene = new Scene({
      topology: this.#topology, layout, view: this.#view(), marks, shown: this.#shown, own: this.#own,
      selected, centred: this.#centred, section, trace, hidden: this.#toolbar.findingBox,
    });
    this.#picture.replaceChildren(...paint(this.#scene));
  }
};
})();
