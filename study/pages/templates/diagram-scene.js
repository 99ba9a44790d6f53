// Detail by zoom: what there is room to draw, where it goes, and what a click lands on.

const SHORTEST_LATERAL_PX = 45;
// From a symbol's middle to its edge.
const RADIUS_PX = { source: 9, breaker: 6, open: 7, switch: 4, bus: 3, line: 2 }, RING_PX = 11;
// A symbol that may be left out needs this much clear around it, and a bus needs lines this long.
const CLEARANCE_PX = 4, SHORTEST_SPAN_PX = 26;
// With a greater share of its switches left out, a picture is crowded: it marks no plain bus.
const CROWDED_SHARE = 0.15;
// A click reaches this far. What it might mean counts as so much farther than it is.
const REACH_PX = 14, HANDICAP_PX = { switchgear: 0, bus: 2, line: 8 };

/** One picture of a network, in pixels. */
class Scene {
  /** By branch that is drawn: its route. */
  lines = new Map();
  /** By site that is marked: its place. */
  symbols = new Map();
  /** Whether many switches are left out for lack of room. */
  isCrowded = false;

  /** `shown` and `own` are the sites around the chosen feeder and on it, or null for all. No note goes in the box `hidden`. */
  constructor({ topology, layout, view, marks, shown, own, selected, centred, section, trace, hidden }) {
    Object.assign(this, { topology, layout, view, marks, shown, own, selected, section, trace });
    this.badges = Map.groupBy(marks.badges, ([, kind, row]) => topology.site({ kind, row }));
    this.focused = [...new Set([selected, centred, ...(centred ? neighboursOf(centred) : [])])].filter(Boolean);
    this.taken = new Coverage(...view.size);
    this.#placeLines();
    this.#placeSymbols(new Set([selected, centred, ...(section?.bounds ?? [])]));
    if (hidden) this.taken.cover(hidden);
    this.notes = placeNotes(this);
  }

  /** Whether colours tell the time without supply. The worst is often on the shortest laterals, so all are drawn. */
  get isGraded() { return Boolean(this.marks.scale); }

  markOf(site) { return markOf(this.marks, site); }

  shapeOf(site) { return this.markOf(site) === "o" ? "open" : site.role; }

  isWorst(site) { return Boolean(this.badges.get(site)?.some(([badge]) => badge === "worst")); }

  isRinged(site) { return site === this.selected || this.isWorst(site); }

  radiusOf(site) { return this.isRinged(site) ? RING_PX : RADIUS_PX[this.shapeOf(site)]; }

  isSubdued(site) { return Boolean(this.own) && !this.own.has(site) && site !== this.selected && !this.#isTraced(site); }

  /** Whether a switch is not as it normally is. */
  isMoved(site) { return site.kind === "branch" && (this.markOf(site) === "o") !== site.isTie; }

  isAbnormal(site) { return this.badges.has(site) || this.isMoved(site); }

  /** The site that is drawn at a point, or null. */
  pick(point) {
    let best = null, least = REACH_PX;
    const offer = (site, away) => { if (away < least) [best, least] = [site, away]; };
    for (const [site, at] of this.symbols) offer(site, distance(point, at) + HANDICAP_PX[site.kind === "bus" ? "bus" : "switchgear"]);
    for (const { site, box } of this.notes) if (holds(box, point)) offer(site, HANDICAP_PX.line - 1);
    for (const [branch, route] of this.lines) {
      if (isSwitchgear(branch) && !this.symbols.has(branch)) continue;
      for (const leg of legsOf(route)) offer(branch, distanceToLeg(point, leg) + HANDICAP_PX.line);
    }
    return best;
  }

  #isTraced(site) {
    const { branches, bounds } = this.trace ?? {};
    return Boolean(branches) && (site.branches ?? [site]).some((branch) => branches.has(branch) || bounds.has(branch));
  }

  #isShown(site) { return !this.shown || this.shown.has(site) || this.#isTraced(site); }

  /** The trunk; laterals once they are long enough to make out; and those that lead to something of note. */
  #placeLines() {
    const { topology, layout, view } = this, needed = new Set();
    for (const site of [...this.badges.keys(), ...this.focused]) {
      for (const step of wayUp(site)) {
        if (!step.isLateral || needed.has(step)) break;
        needed.add(step);
      }
    }
    const shortest = this.isGraded ? 0 : SHORTEST_LATERAL_PX / Math.min(...view.scale);
    for (const branch of topology.branches) {
      const isDetail = branch.isLateral && layout.lateralLengths[branch.fed.row] < shortest && !needed.has(branch);
      if (isDetail || !this.#isShown(branch)) continue;
      const route = layout.route(branch).map((point) => view.pixel(point));
      if (legsOf(route).some((leg) => clipped(leg, view.box))) this.lines.set(branch, route);
    }
  }

  #placeSymbols(chosen) {
    const drawn = this.topology.byWeight.filter((site) => this.#isShown(site) && (site.branches ?? [site]).some((each) => this.lines.has(each)));
    const isVital = (site) => chosen.has(site) || this.isAbnormal(site) || ["source", "breaker", "open"].includes(this.shapeOf(site));
    // Buses go first, as a branch's symbol can give way along its line.
    const vital = Map.groupBy(drawn.filter(isVital), (site) => site.kind);
    for (const site of [...(vital.get("bus") ?? []), ...(vital.get("branch") ?? [])]) this.#place(site, { always: true });
    for (const site of this.focused) if (this.#isShown(site)) this.#place(site);
    for (const subdued of [false, true]) {
      const { switch: switches = [], bus: buses = [] } = Object.groupBy(drawn.filter((site) => this.isSubdued(site) === subdued), (site) => site.role);
      for (const site of switches) this.#place(site);
      const crowdedOut = switches.filter((site) => !this.symbols.has(site) && this.#spotsFor(site).length);
      if (crowdedOut.length > CROWDED_SHARE * switches.length) {
        this.isCrowded ||= !subdued;
        continue;
      }
      for (const site of buses) if (site.branches.every((each) => this.#isLong(each))) this.#place(site);
    }
  }

  #isLong(branch) {
    const route = this.lines.get(branch);
    return !route || distance(route[0], route.at(-1)) >= SHORTEST_SPAN_PX;
  }

  #place(site, { always = false } = {}) {
    if (this.symbols.has(site)) return;
    const radius = RADIUS_PX[this.shapeOf(site)], spots = this.#spotsFor(site);
    const free = spots.filter((spot) => !this.taken.within(squareAt(spot, radius + (always ? 0 : CLEARANCE_PX))));
    const spot = (free.length > 1 && free.find((each) => !this.#isCrossing(site, each))) || free[0] || (always && spots[0]);
    if (!spot) return;
    this.symbols.set(site, spot);
    this.taken.cover(squareAt(spot, this.radiusOf(site)));
  }

  /** There, a symbol could belong to either line. */
  #isCrossing(branch, spot) {
    for (const [other, route] of this.lines) {
      if (other !== branch && legsOf(route).some((leg) => distanceToLeg(spot, leg) < RADIUS_PX.open)) return true;
    }
    return false;
  }

  /** The best first. A symbol whose own spot is out of sight moves to the part of its line that is not. */
  #spotsFor(site) {
    const { view, layout } = this;
    if (site.kind === "bus") return [view.pixel(layout.spot(site))].filter((spot) => holds(view.box, spot));
    if (!this.lines.has(site)) return [];
    const frame = grown(view.box, -RADIUS_PX.open), whole = legsOf(this.lines.get(site))[layout.ownLeg(site)];
    const leg = holds(frame, between(...whole)) ? whole : clipped(whole, frame);
    if (!leg) return [];
    const shares = distance(...leg) < 2 * SHORTEST_SPAN_PX ? [0.5] : [0.5, 0.4, 0.6, 0.3, 0.7];
    return shares.map((share) => between(...leg, share)).filter((spot) => holds(frame, spot));
  }
}
