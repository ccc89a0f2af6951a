// A cloud is the cells of a state curve whose middles lie inside a polygon.

/** The even-odd rule. @param {XY[]} polygon @param {number} x @param {number} y */
export function inside(polygon, x, y) {
  let within = false;
  polygon.forEach((a, i) => {
    const b = polygon[(i + 1) % polygon.length];
    if (a[1] > y !== b[1] > y && x < a[0] + (y - a[1]) * (b[0] - a[0]) / (b[1] - a[1])) within = !within;
  });
  return within;
}

/** @param {number} v */
const short = (v) => Math.round(v * 1e6) / 1e6;

/** The middle of the cell that a value falls in. @param {Axis} axis @param {number} v */
export function middle({ step }, v) {
  return short(Math.floor(v / step + 0.5) * step);
}

/** @param {Region} region @param {string[]} columns @param {Point} point */
export function holds({ curve, polygon }, columns, point) {
  const x = point[columns.indexOf(curve.x.signal)], y = point[columns.indexOf(curve.y.signal)];
  return x != null && y != null && inside(polygon, middle(curve.x, x), middle(curve.y, y));
}

/** A box on the nearest edges of cells, so that what is seen inside is what counts. @param {StateCurve} curve @param {XY} a @param {XY} b @returns {XY[]} */
export function box(curve, a, b) {
  const [[x0, x1], [y0, y1]] = [curve.x, curve.y].map(({ step }, i) => {
    const low = Math.ceil(Math.min(a[i], b[i]) / step), high = Math.floor(Math.max(a[i], b[i]) / step);
    const nearest = Math.round((a[i] + b[i]) / 2 / step);
    return (low > high ? [nearest - 0.5, nearest + 0.5] : [low - 0.5, high + 0.5]).map((edge) => short(edge * step));
  });
  return [[x0, y0], [x1, y0], [x1, y1], [x0, y1]];
}

/** The figures of the Pen y Cymoedd study, as a report has them. @param {Region} region @returns {Cloud} */
export function figures({ curve, polygon }) {
  const chosen = curve.cells.filter(([x, y]) => inside(polygon, x, y));
  /** @param {number[][]} cells */
  const totals = (cells) => [2, 3, 4].map((column) => cells.reduce((sum, cell) => sum + cell[column], 0));
  /** @param {number} a @param {number} b */
  const ratio = (a, b) => (b > 0 ? a / b : undefined);
  const [points, energy, lpp] = totals(chosen), [allPoints, allEnergy] = totals(curve.cells);
  return {
    curve: curve.name, of: curve.of, points, point_share: points / allPoints, energy_kwh: energy, energy_share: ratio(energy, allEnergy),
    ...(curve.has_lpp && { lpp_kwh: lpp, lppt: ratio(lpp, allEnergy), lppc: ratio(lpp, energy) }),
  };
}
