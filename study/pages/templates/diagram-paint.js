// A scene as SVG. Colours that tell a state are set here, and the rest of the look in theme.css.

const DARK = "#8793a8", RED = "#ff5c54", AMBER = "#ffd166", GREEN = "#6fdd8b", BLUE = "#6cb6ff", WHITE = "#ffffff";
const BADGES = {
  fault: ["★", RED], tripped: ["✖", RED], overload: ["!", RED], flag: ["⚑", AMBER], tag: ["T", AMBER],
  stale: ["?", WHITE], moving: ["⟳", WHITE], crew: ["C", GREEN], patrol: ["P", GREEN], call: ["☎", BLUE],
  work: ["⚒", AMBER], new: ["+", WHITE], generator: ["G", AMBER], standby: ["b", WHITE], forming: ["B", GREEN],
};
const SHAPES = {
  source: "M0,-9L9,7H-9Z", breaker: "M-6,-6H6V6H-6Z", switch: "M-4,-4H4V4H-4Z", open: "M0,-6L6,0L0,6L-6,0Z",
  bus: "M-3,0a3,3 0 1 0 6,0a3,3 0 1 0 -6,0", line: "",
};

const colourOf = (mark) => FEEDER_COLOURS[mark] ?? GRADE_COLOURS["ABCDEF".indexOf(mark)] ?? (mark === "d" ? DARK : INK);
const classes = (flags) => Object.keys(flags).filter((name) => flags[name]).join(" ");
const pathThrough = (points) => `M${points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join("L")}`;

/** Children that are strings become text, never markup. */
function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function paint(scene) {
  const rings = [...scene.symbols].filter(([site]) => scene.isRinged(site));
  // Where symbols or notes overlap, what is abnormal or came first lies on top.
  const symbols = [...scene.symbols].reverse().sort(([one], [other]) => scene.isMoved(one) - scene.isMoved(other));
  return [
    ...paintHalos(scene), ...paintLines(scene),
    ...symbols.map(([site, at]) => paintSymbol(scene, site, at)),
    ...rings.map(([, [cx, cy]]) => svg("circle", { class: "ring", cx, cy, r: RING_PX })),
    ...scene.notes.map((note) => (note.badges ? paintBadges(note) : paintLabel(scene, note))).reverse(),
  ];
}

function paintHalos({ lines, trace, section, selected }) {
  const halo = (name, branches) => svg("path", { class: name, d: joined(branches.filter((each) => lines.has(each)), lines) });
  return [halo("trace", [...(trace?.branches ?? [])]), halo("section", section?.lines ?? []), halo("halo", [selected])];
}

/** One path for each look, as an element for each branch would be slow. */
function paintLines(scene) {
  const lookOf = (branch, mark) => `${colourOf(mark)}|` + classes({
    wire: true, subdued: scene.isSubdued(branch), lateral: branch.isLateral && !scene.isGraded, dark: mark === "d", open: scene.markOf(branch) === "o",
    overloaded: scene.badges.get(branch)?.some(([badge]) => badge === "overload"),
  });
  const { open = [], closed = [] } = Object.groupBy(scene.lines.keys(), (branch) => (scene.markOf(branch) === "o" ? "open" : "closed"));
  const paths = new Map();
  const extend = (look, path) => paths.set(look, (paths.get(look) ?? "") + path);
  // Each half of an open branch has the colour of its own end, which leads the eye there.
  for (const branch of open) {
    const route = scene.lines.get(branch), leg = scene.layout.ownLeg(branch);
    const gap = scene.symbols.get(branch) ?? between(route[leg], route[leg + 1]);
    const halves = [route.slice(0, leg + 1), route.slice(leg + 1).reverse()];
    halves.forEach((half, end) => extend(lookOf(branch, scene.markOf(branch.ends[end])), pathThrough([...half, gap])));
  }
  for (const [look, branches] of Map.groupBy(closed, (branch) => lookOf(branch, scene.markOf(branch)))) extend(look, joined(branches, scene.lines));
  return [...paths].map(([look, d]) => svg("path", { stroke: look.split("|")[0], class: look.split("|")[1], d }));
}

/** Branches that follow on make one stroke. Dashes start anew with each stroke, and short ones would look solid. */
function joined(branches, routes) {
  const left = new Set(branches);
  const onwardsFrom = (bus) => {
    const points = [];
    for (let next; (next = bus.branches.find((branch) => left.has(branch))); bus = farEnd(next, bus)) {
      left.delete(next);
      points.push(...(next.ends[0] === bus ? routes.get(next) : routes.get(next).toReversed()).slice(1));
    }
    return points;
  };
  let path = "";
  for (const branch of left) {
    left.delete(branch);
    path += pathThrough([...onwardsFrom(branch.ends[0]).reverse(), ...routes.get(branch), ...onwardsFrom(branch.ends[1])]);
  }
  return path;
}

function paintSymbol(scene, site, [x, y]) {
  const shape = scene.shapeOf(site), mark = scene.markOf(site);
  return svg("path", {
    class: classes({ symbol: true, [shape]: true, dark: mark === "d", subdued: scene.isSubdued(site) && !scene.isAbnormal(site) }),
    d: SHAPES[shape], transform: `translate(${x} ${y})`, color: colourOf(mark),
  });
}

function paintBadges({ badges, box }) {
  const [x, y] = between(box.slice(0, 2), box.slice(2));
  return svg("text", { class: "badges", x, y }, ...badges.map((badge) => svg("tspan", { fill: BADGES[badge][1] }, BADGES[badge][0])));
}

/** A branch's name is on a plate, like the one on its pole. A bus's is bare and slanted. */
function paintLabel(scene, { site, box }) {
  const [left, top, right, bottom] = box, [x, y] = between([left, top], [right, bottom]), at = scene.symbols.get(site);
  const edge = [clamp(at[0], left, right), clamp(at[1], top, bottom)];
  const pointer = svg("path", { d: pathThrough([between(at, edge, scene.radiusOf(site) / distance(at, edge)), edge]) });
  const plate = site.kind === "branch" ? [svg("rect", { x: left, y: top, width: right - left, height: bottom - top, rx: 2 })] : [];
  return svg("g", { class: classes({ label: true, [site.kind]: true, subdued: scene.isSubdued(site) }) }, pointer, ...plate, svg("text", { x, y }, site.label));
}
