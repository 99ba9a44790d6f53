// What is joined to what.

/** There is one object for each site, so that sets and maps can hold them. */
class Topology {
  constructor(drawing) {
    const { buses, branches, labels, kinds, ties, sources, laterals, busesBeyond, feederOf, feedingBranch } = drawing;
    this.tiedFeeders = drawing.tiedFeeders;
    this.buses = buses.map((name, row) => ({
      kind: "bus", row, name, label: labels.bus[row], role: "bus", branches: [],
      feeder: feederOf[row], isLateral: laterals[row] === "l", weight: busesBeyond[row],
    }));
    this.sources = sources.map((row) => Object.assign(this.buses[row], { role: "source" }));
    this.branches = branches.map((name, row) => {
      const ends = [this.buses[drawing.from[row]], this.buses[drawing.to[row]]];
      const fed = ends.find((bus) => feedingBranch[bus.row] === row);
      const branch = {
        kind: "branch", row, name, label: labels.branch[row], role: { b: "breaker", s: "switch" }[kinds[row]] ?? "line", ends, fed,
        feeder: fed?.feeder ?? Math.max(...ends.map((bus) => bus.feeder)), isLateral: fed?.isLateral ?? false, weight: fed?.weight ?? 0,
        isTie: ties[row] === "t",
      };
      for (const bus of ends) bus.branches.push(branch);
      if (fed) fed.feeding = branch;
      return branch;
    });
    this.byWeight = [...this.branches, ...this.buses].sort(heaviestFirst);
  }

  site({ kind, row }) { return (kind === "bus" ? this.buses : this.branches)[row]; }

  /** The breakers at the heads of the feeders. */
  get heads() { return Object.keys(this.tiedFeeders).map((row) => this.branches[row]); }

  /** The sites of a feeder, with its ties and the buses that supply it. */
  sitesOf(feeder) {
    const buses = this.buses.filter((bus) => bus.feeder === feeder);
    return new Set([...buses, ...buses.flatMap((bus) => bus.branches), ...wayUp(this.branches[feeder])]);
  }

  /** The sites of a feeder and of those tied to it, without the ties that lead further. */
  sitesAround(feeder) {
    const own = this.sitesOf(feeder), farEnds = [...own].flatMap((site) => site.ends ?? []);
    const sites = new Set([...own, ...farEnds, ...this.tiedFeeders[feeder].flatMap((each) => [...this.sitesOf(each)])]);
    return new Set([...sites].filter((site) => endsOf(site).every((bus) => sites.has(bus))));
  }
}

const endsOf = (site) => site.ends ?? [site];
const farEnd = (branch, bus) => branch.ends[branch.ends[0] === bus ? 1 : 0];
const isSwitchgear = (site) => site.role === "switch" || site.role === "breaker";
const heaviestFirst = (one, other) => other.weight - one.weight;
const markOf = (marks, site) => (site.kind === "bus" ? marks.buses : marks.branches)[site.row];

/** A site and all between it and its source, in the normal state. */
function* wayUp(site) {
  for (; site; site = site.kind === "bus" ? site.feeding : site.fed && farEnd(site, site.fed)) yield site;
}

/** The buses next to a site, and the switches that touch it. */
function neighboursOf(site) {
  const touching = endsOf(site).flatMap((bus) => bus.branches);
  const buses = site.ends ?? touching.map((branch) => farEnd(branch, site));
  return [...new Set([...buses, ...touching.filter(isSwitchgear)])].filter((each) => each !== site);
}

/** Outwards from some buses: each bus that is reached, nearest first, with the branch that led to it. */
function spread(buses, passes) {
  const reached = new Map(buses.map((bus) => [bus, null]));
  for (const bus of reached.keys()) {
    for (const branch of bus.branches) {
      if (!reached.has(farEnd(branch, bus)) && passes(branch)) reached.set(farEnd(branch, bus), branch);
    }
  }
  return reached;
}

/** The `buses` and `lines` that no switch can part from a site, and the switches that are their `bounds`. */
function sectionAround(site) {
  const buses = spread(endsOf(site), (branch) => !isSwitchgear(branch));
  const branches = [...new Set([...buses.keys()].flatMap((bus) => bus.branches))];
  return {
    buses: [...buses.keys()],
    lines: branches.filter((branch) => !isSwitchgear(branch)),
    bounds: new Set(branches.filter((branch) => !branch.ends.every((bus) => buses.has(bus))).sort(heaviestFirst)),
  };
}

/**
 * How a site is supplied: the closed `branches` to its `sources`. Where no source is reached, they are
 * all that it is joined to, `cutOff` holds those buses, and `bounds` the open branches around them.
 * An open switch is traced from both ends.
 */
function traceToSource(site, marks) {
  const isClosed = (branch) => markOf(marks, branch) !== "o", isLive = (bus) => markOf(marks, bus) !== "d";
  const isForming = (bus) => marks.badges.some(([badge, , row]) => badge === "forming" && row === bus.row);
  const trace = { branches: new Set(), sources: new Set(), cutOff: new Set(), bounds: new Set() };
  const isClosedBranch = site.kind === "branch" && isClosed(site);
  if (isClosedBranch) trace.branches.add(site);
  for (const start of isClosedBranch ? [site.ends[0]] : endsOf(site)) {
    const reached = spread([start], (branch) => isClosed(branch) && branch.ends.every((bus) => isLive(bus) === isLive(start)));
    const source = [...reached.keys()].find((bus) => (bus.role === "source" || isForming(bus)) && isLive(bus));
    if (source) {
      trace.sources.add(source);
      for (let bus = source; bus !== start; bus = farEnd(reached.get(bus), bus)) trace.branches.add(reached.get(bus));
      continue;
    }
    for (const bus of reached.keys()) {
      trace.cutOff.add(bus);
      for (const branch of bus.branches) (isClosed(branch) ? trace.branches : trace.bounds).add(branch);
    }
  }
  return trace;
}
