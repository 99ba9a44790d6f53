// Points are [x, y], and boxes [left, top, right, bottom].

const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const between = (a, b, share = 0.5) => [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])];
const legsOf = (points) => points.slice(1).map((point, leg) => [points[leg], point]);
const squareAt = ([x, y], half) => [x - half, y - half, x + half, y + half];
const grown = ([left, top, right, bottom], by) => [left - by, top - by, right + by, bottom + by];
const holds = ([left, top, right, bottom], [x, y]) => x >= left && x <= right && y >= top && y <= bottom;
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

function boxAround(points) {
  return points.reduce(
    ([left, top, right, bottom], [x, y]) => [Math.min(left, x), Math.min(top, y), Math.max(right, x), Math.max(bottom, y)],
    [Infinity, Infinity, -Infinity, -Infinity],
  );
}

function distanceToLeg(point, [a, b]) {
  const along = (point[0] - a[0]) * (b[0] - a[0]) + (point[1] - a[1]) * (b[1] - a[1]);
  return distance(point, between(a, b, clamp(along / (distance(a, b) ** 2 || 1), 0, 1)));
}

/** The part of a leg that lies in a box, or null. */
function clipped([a, b], box) {
  let first = 0, last = 1;
  for (const axis of [0, 1]) {
    const run = b[axis] - a[axis] || Number.EPSILON;
    const one = (box[axis] - a[axis]) / run, other = (box[axis + 2] - a[axis]) / run;
    first = Math.max(first, Math.min(one, other));
    last = Math.min(last, Math.max(one, other));
  }
  return first <= last ? [between(a, b, first), between(a, b, last)] : null;
}

/** Which parts of a picture are covered, to the nearest few pixels. */
class Coverage {
  static CELL_PX = 3;

  constructor(width, height) {
    [this.columns, this.rows] = [width, height].map((size) => Math.ceil(size / Coverage.CELL_PX));
    this.cells = new Uint8Array(this.columns * this.rows);
  }

  cover(box) {
    const [left, top, right, bottom] = this.#cellsOf(box);
    for (let row = top; row <= bottom; row++) this.cells.fill(1, row * this.columns + left, row * this.columns + right + 1);
  }

  coverLeg([a, b]) {
    const steps = Math.ceil(distance(a, b) / Coverage.CELL_PX) || 1;
    for (let step = 0; step <= steps; step++) this.cover(squareAt(between(a, b, step / steps), 0));
  }

  /** How many cells of a box are covered. */
  within(box) {
    const [left, top, right, bottom] = this.#cellsOf(box);
    let count = 0;
    for (let row = top; row <= bottom; row++) {
      for (let column = left; column <= right; column++) count += this.cells[row * this.columns + column];
    }
    return count;
  }

  #cellsOf(box) {
    return box.map((edge, side) => clamp(Math.floor(edge / Coverage.CELL_PX), 0, (side % 2 ? this.rows : this.columns) - 1));
  }
}
