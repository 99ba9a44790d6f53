// The controls above a diagram, and the line that tells of a trace or a section.

const ALL_FEEDERS = -1, MOST_NAMES = 4, MOST_BOUNDS = 10;

function html(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const button = (name, onclick, className = "") => html("button", { type: "button", onclick, className }, name);

class Toolbar {
  constructor(layouts, heads, { useLayout, chooseFeeder, toggleTrace, fit, goToBound, fitSection }) {
    Object.assign(this, { goToBound, fitSection });
    const byName = heads.toSorted((one, other) => one.name.localeCompare(other.name, "en", { numeric: true }));
    this.layouts = new Map(layouts.map((layout) => [layout, button(layout.name, () => useLayout(layout))]));
    this.feeders = html(
      "select", { ariaLabel: "Feeder", onchange: () => chooseFeeder(Number(this.feeders.value)) },
      new Option("All feeders", ALL_FEEDERS), ...byName.map((head) => new Option(`Feeder ${head.label}`, head.row)),
    );
    this.trace = button("Trace to source", toggleTrace);
    this.finding = html("p", { className: "finding", role: "status" });
    this.element = html(
      "div", { className: "tools", role: "group", ariaLabel: "Diagram" },
      ...(layouts.length > 1 ? this.layouts.values() : []), ...(heads.length > 1 ? [this.feeders] : []),
      this.trace, button("Whole network", fit),
    );
  }

  /** The part of the picture that the finding lies over, or null. */
  get findingBox() {
    const { offsetTop, offsetWidth, offsetHeight } = this.finding;
    return offsetHeight ? [0, offsetTop, offsetWidth, offsetTop + offsetHeight] : null;
  }

  update({ layout, feeder, isTracing, trace, section }) {
    for (const [each, button] of this.layouts) button.ariaPressed = each === layout;
    // Setting either again would disturb an open list, or a screen reader.
    if (feeder !== this.feeder) this.feeders.value = this.feeder = feeder;
    const finding = trace ? describe(trace) : isTracing ? "Select a bus or switch to trace." : "";
    const subject = section ?? finding;
    if (subject !== this.subject) this.finding.replaceChildren(...(section ? this.#listBounds(section) : [finding]));
    this.subject = subject;
    this.trace.ariaPressed = isTracing;
  }

  #listBounds({ lines, bounds }) {
    if (!bounds.size) return ["No switch bounds this section."];
    const links = [...bounds].slice(0, MOST_BOUNDS).map((site) => button(site.label, () => this.goToBound(site), "link"));
    const more = bounds.size - links.length;
    return [
      "Section bounded by ", ...links.flatMap((link) => [", ", link]).slice(1), more ? ` and ${more} more.` : ".",
      ...(lines.length ? [" ", button("Zoom to section", this.fitSection)] : []),
    ];
  }
}

function describe({ sources, branches, cutOff, bounds }) {
  const listed = (sites) => {
    const labels = [...sites].map((site) => site.label), more = labels.length - MOST_NAMES;
    return labels.slice(0, MOST_NAMES).join(", ") + (more > 0 ? ` and ${more} more` : "");
  };
  const breakers = [...branches].filter((branch) => branch.role === "breaker" && !cutOff.has(branch.ends[0]));
  // The list may be cut short, and what has been opened matters more than a tie.
  const open = [...bounds].sort((one, other) => one.isTie - other.isTie);
  return [
    sources.size && `Fed from ${listed(sources)}${breakers.length ? ` through ${listed(breakers)}` : ""}.`,
    cutOff.size && `No source for ${cutOff.size.toLocaleString("en")} ${cutOff.size > 1 ? "buses" : "bus"}.`,
    open.length && `Open: ${listed(open)}.`,
  ].filter(Boolean).join(" ");
}
