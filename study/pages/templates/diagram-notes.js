// Badges and labels: the most telling first, each beside its symbol where it hides the least.

const LABEL_FONT = "11px system-ui, sans-serif", LABEL_HEIGHT_PX = 14, LABEL_PADDING_PX = 3, BADGE_PX = 16;
// Labels may take this share of the picture.
const LABELLED_SHARE = { roomy: 0.16, crowded: 0.05 };
// How far a note may stand from its symbol, and how many cells of line it may hide before it is left out.
const LEEWAY = {
  badge: { gapsPx: [3], mostHidden: Infinity },
  vital: { gapsPx: [6, 16, 30, 48], mostHidden: Infinity },
  notable: { gapsPx: [6, 16, 30], mostHidden: 12 },
  plain: { gapsPx: [6, 16], mostHidden: 5 },
};
const SIDES = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [1, 1], [-1, -1], [-1, 1]];

const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: LABEL_FONT });
const labelSize = (site) => [ruler.measureText(site.label).width + 2 * LABEL_PADDING_PX, LABEL_HEIGHT_PX];

/** Each note has a `site` and a `box`, and `badges` unless it is a label. */
function placeNotes(scene) {
  const { symbols, taken, view } = scene, notes = [], wires = coverageOfLines(scene);
  const isFree = (box) => holds(view.box, box.slice(0, 2)) && holds(view.box, box.slice(2)) && !taken.within(box);
  const bestBox = (site, size, { gapsPx, mostHidden }) => {
    const boxes = gapsPx.flatMap((gap) => boxesBeside(symbols.get(site), scene.radiusOf(site) + gap, size)).filter(isFree);
    const hidden = boxes.map((box) => wires.within(box)), least = Math.min(...hidden);
    return least <= mostHidden ? boxes[hidden.indexOf(least)] : undefined;
  };
  const add = (note) => { notes.push(note); taken.cover(note.box); };

  for (const [site, all] of scene.badges) {
    const badges = all.filter(([badge]) => badge !== "worst"); // That one is a ring.
    if (!symbols.has(site) || !badges.length) continue;
    const size = [BADGE_PX * badges.length, BADGE_PX], [above] = boxesBeside(symbols.get(site), scene.radiusOf(site), size);
    add({ site, badges: badges.map(([badge]) => badge), box: bestBox(site, size, LEEWAY.badge) ?? above });
  }
  for (const [site, leeway] of sitesToLabel(scene)) {
    const box = bestBox(site, labelSize(site), leeway);
    if (box) add({ site, box });
  }
  return notes;
}

function boxesBeside([x, y], away, [width, height]) {
  return SIDES.map(([across, down]) => {
    const left = x + across * away + ((across - 1) * width) / 2, top = y + down * away + ((down - 1) * height) / 2;
    return [left, top, left + width, top + height];
  });
}

function coverageOfLines({ lines, view }) {
  const coverage = new Coverage(...view.size);
  for (const route of lines.values()) {
    for (const leg of legsOf(route).map((each) => clipped(each, view.box))) if (leg) coverage.coverLeg(leg);
  }
  return coverage;
}

/** In order, each with its leeway. Class by class, for as long as a whole class fits. */
function sitesToLabel(scene) {
  const marked = [...scene.symbols.keys()], own = marked.filter((site) => !scene.isSubdued(site));
  const vital = [
    ...scene.focused.filter((site) => scene.symbols.has(site)),
    ...own.filter((site) => scene.isMoved(site) || scene.isWorst(site)),
    ...own.filter((site) => site.role === "source"),
  ];
  const classes = [
    [marked.filter((site) => scene.section?.bounds.has(site)), LEEWAY.vital],
    // Farthest from the source first: that is where the flags end.
    [own.filter((site) => site.kind === "branch" && scene.badges.has(site)).reverse(), LEEWAY.notable],
    [marked.filter((site) => site.role === "breaker"), LEEWAY.notable],
    [own.filter((site) => site.isTie), LEEWAY.notable],
    [own.filter((site) => site.role === "switch"), LEEWAY.plain],
    [own, LEEWAY.plain],
    [marked.filter((site) => site.role === "switch"), LEEWAY.plain],
    [marked, LEEWAY.plain],
  ];
  const wanted = new Map(vital.map((site) => [site, LEEWAY.vital]));
  let room = LABELLED_SHARE[scene.isCrowded ? "crowded" : "roomy"] * scene.view.size[0] * scene.view.size[1];
  for (const [sites, leeway] of classes) {
    const more = sites.filter((site) => !wanted.has(site));
    for (const [width, height] of more.map(labelSize)) room -= width * height;
    if (room < 0) break;
    for (const site of more) wanted.set(site, leeway);
  }
  return wanted;
}
