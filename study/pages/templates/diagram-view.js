// Which part of a layout is in sight, and how the user moves it.

const MARGIN_PX = 28, LARGEST_FITTED_UNIT_PX = 220;
// After `centre`, neighbours are as far apart as lets the switches around stay in sight, within these bounds.
const LEAST_GAP_PX = 36, AMPLE_GAP_PX = 60;
const LEAST_ZOOM = 0.5, LARGEST_UNIT_PX = 1e6, DRAG_PX = 4;

/** One of the layouts of layout.py. */
class Layout {
  constructor({ name, stretch, places, bends, lateralLengths }) {
    Object.assign(this, { name, stretch, places, bends, lateralLengths });
  }

  route(branch) {
    return [this.places[branch.ends[0].row], ...(this.bends[branch.row] ?? []), this.places[branch.ends[1].row]];
  }

  /** Which leg of a route has the symbol: the one that the branch shares with no other. */
  ownLeg(branch) {
    const corners = this.bends[branch.row]?.length ?? 0;
    return corners === 2 || (corners === 1 && branch.fed === branch.ends[1]) ? 1 : 0;
  }

  spot(site) {
    return site.kind === "bus" ? this.places[site.row] : between(...legsOf(this.route(site))[this.ownLeg(site)]);
  }
}

/** A window on a layout. `scale` is in pixels for a unit, along x and along y. */
class View {
  constructor(size, middle, scale) { Object.assign(this, { size, middle, scale }); }

  /** The closest view that holds all of some sites. */
  static fitting(sites, layout, size) {
    const box = boxAround(sites.flatMap((site) => (site.kind === "bus" ? [layout.spot(site)] : layout.route(site))));
    const [x, y] = [0, 1].map((axis) => Math.min(roomIn(size[axis]) / (box[axis + 2] - box[axis]), LARGEST_FITTED_UNIT_PX));
    return new View(size, between(box.slice(0, 2), box.slice(2)), [Math.min(x, y * layout.stretch), Math.min(y, x * layout.stretch)]);
  }

  get box() { return [0, 0, ...this.size]; }

  pixel([x, y]) {
    return [this.size[0] / 2 + (x - this.middle[0]) * this.scale[0], this.size[1] / 2 - (y - this.middle[1]) * this.scale[1]];
  }

  resized(size) { return new View(size, this.middle, this.scale); }

  panned([right, down]) {
    return new View(this.size, [this.middle[0] - right / this.scale[0], this.middle[1] + down / this.scale[1]], this.scale);
  }

  /** What is at `pixel` stays there. */
  zoomed(factor, pixel) {
    const away = [pixel[0] - this.size[0] / 2, pixel[1] - this.size[1] / 2];
    const { middle } = this.panned(away.map((each) => -each));
    return new View(this.size, middle, this.scale.map((each) => each * factor)).panned(away);
  }

  /** Closer, with a site in the middle and room between it and its neighbours. */
  closeUp(site, layout) {
    const centred = new View(this.size, layout.spot(site), this.scale), pixelOf = (each) => centred.pixel(layout.spot(each));
    const group = [site, ...neighboursOf(site)].map(pixelOf), [middle] = group;
    // Among themselves, neighbours make do with half the room.
    const gaps = group.flatMap((one, row) => group.slice(0, row).map((other) => distance(one, other) * (other === middle ? 1 : 2)));
    // Symbols that share a spot are parted along their lines, as no zoom would do it.
    const gap = Math.min(...gaps.filter((each) => each > 1e-3));
    const inSight = [...group, ...[...sectionAround(site).bounds].map(pixelOf)]
      .flatMap((pixel) => [0, 1].map((axis) => roomIn(this.size[axis]) / 2 / Math.abs(pixel[axis] - middle[axis])))
      .reduce((least, each) => Math.min(least, each));
    return centred.zoomed(Math.max(1, clamp(inSight, LEAST_GAP_PX / gap, AMPLE_GAP_PX / gap)), middle);
  }
}

const roomIn = (sizePx) => Math.max(sizePx - 2 * MARGIN_PX, sizePx / 2);

/** Turns the mouse, fingers and keys on an element into `pan(by)`, `zoom(factor, at)`, `click(at)` and `hover(at)`. */
function listenForGestures(element, { pan, zoom, click, hover }) {
  const held = new Map();
  let isClick = false;
  const pointOf = ({ clientX, clientY }) => {
    const { left, top } = element.getBoundingClientRect();
    return [clientX - left, clientY - top];
  };
  element.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    element.setPointerCapture(event.pointerId);
    isClick = held.set(event.pointerId, pointOf(event)).size === 1;
  });
  element.addEventListener("pointermove", (event) => {
    const before = held.get(event.pointerId), point = pointOf(event);
    if (!before) return hover(point);
    if (isClick && distance(before, point) < DRAG_PX) return;
    isClick = false;
    const otherFinger = [...held.values()].find((each) => each !== before);
    if (otherFinger) zoom(distance(point, otherFinger) / (distance(before, otherFinger) || 1), otherFinger);
    else pan([point[0] - before[0], point[1] - before[1]]);
    held.set(event.pointerId, point);
  });
  element.addEventListener("pointerup", (event) => held.delete(event.pointerId) && isClick && click(pointOf(event)));
  element.addEventListener("pointercancel", (event) => held.delete(event.pointerId));
  element.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    zoom(2 ** (-pixels / 250), pointOf(event));
  }, { passive: false });
  element.addEventListener("keydown", (event) => {
    const by = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
    const factor = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(by || factor)) return;
    event.preventDefault();
    if (by) pan(by);
    else zoom(factor, [element.clientWidth / 2, element.clientHeight / 2]);
  });
}
