// One state curve as a density plot that can be drawn on.

import { block, colour, dots, line } from "./canvas.js";
import { chart } from "./chart.js";
import { box, inside, middle } from "./cloud.js";
import { fixed, labelled, plain } from "./format.js";

const maxCorners = 200, grip = 8; // pixels within which two clicks are on one spot

/** @type {Key["shape"][]} */
const theoryShapes = ["line", "dashed", "dotted"];

/** The colours of counts from 1 to most, on a logarithmic scale. @param {number} most */
function ramp(most) {
  const [sparse, dense] = ["sparse", "dense"].map((name) => [1, 3, 5].map((i) => parseInt(colour(name).slice(i, i + 2), 16)));
  return (/** @type {number} */ n) => `rgb(${sparse.map((from, i) => Math.round(from + (dense[i] - from) * Math.log(n) / Math.log(Math.max(most, 2))))})`;
}

/** From zero over all that normal running reaches, however little data there is. @param {Axis} axis @returns {Scale} */
function scale(axis) {
  // The cells are laid out by the turbine's size.
  const usual = axis.signal === "pitch" ? 12 : axis.signal === "power" || axis.signal === "torque" ? 26 : 32;
  return { label: labelled(axis), min: Math.min(axis.min, 0) - axis.step, max: Math.max(axis.max, usual * axis.step) + axis.step };
}

/**
 * @param {StateCurve} curve
 * @param {number} most points in any cell of the six
 * @param {{tool: string, region?: Region, points?: Points}} state shared by the six, and read at each drawing
 * @param {(region: Region) => void} choose
 */
export function densityPlot(curve, most, state, choose) {
  const x = scale(curve.x), y = scale(curve.y), theory = curve.theory ?? [];
  /** What is being drawn: the corner at which a box began, or a polygon's so far. @type {XY[]} */
  let corners = [];
  /** @type {XY} */
  let pointer = [0, 0];

  const plot = chart({
    x, y, height: 260,
    keys: theory.map((l, i) => ({ text: l.name, colour: "ink", shape: theoryShapes[i] })),
    draw(f) {
      const shade = ramp(most), mine = state.region?.curve === curve ? state.region.polygon : undefined, red = colour("red");
      const outline = !corners.length ? mine : state.tool === "box" ? box(curve, corners[0], pointer) : [...corners, pointer];
      for (const [cx, cy, n] of curve.cells) {
        /** @type {[XY, XY]} */
        const edges = [[cx - curve.x.step / 2, cx + curve.x.step / 2], [cy - curve.y.step / 2, cy + curve.y.step / 2]];
        block(f, ...edges, shade(n));
        if (outline && inside(outline, cx, cy)) block(f, ...edges, red, 0.65);
      }
      theory.forEach((l, i) => line(f, l.points, "ink", { width: 1.4, shape: theoryShapes[i] }));
      if (state.points && !mine) {
        const [i, j] = [curve.x, curve.y].map((axis) => state.points?.columns.indexOf(axis.signal) ?? 0);
        dots(f, state.points.points.map((p) => [p[i], p[j]]), "red", 1.8, 0.7);
      }
      if (outline) line(f, [...outline, outline[0]], "red", { width: 1.5 });
      if (state.tool !== "box") dots(f, corners, "red", 3.5);
    },
    tip(px, py) {
      const cell = !corners.length && curve.cells.find((c) => c[0] === middle(curve.x, px) && c[1] === middle(curve.y, py));
      return cell ? `${plain(cell[0])} ${curve.x.unit}, ${plain(cell[1])} ${curve.y.unit}\n${fixed(cell[2])} points` : undefined;
    },
  });
  const { canvas } = plot;
  canvas.className = "draw";
  canvas.dataset.curve = curve.name;

  /** @param {MouseEvent} event @returns {XY} */
  function place({ offsetX, offsetY }) {
    const at = plot.frame()?.at(offsetX, offsetY) ?? [0, 0];
    const [px, py] = [x, y].map(({ min, max }, i) => Number(Math.min(Math.max(at[i], min), max).toPrecision(6)));
    return [px, py];
  }
  /** @param {XY} corner */
  function near(corner) {
    const f = plot.frame();
    return !!f && Math.hypot(f.x(corner[0]) - f.x(pointer[0]), f.y(corner[1]) - f.y(pointer[1])) < grip;
  }
  /** @param {XY[]} polygon */
  function finish(polygon) {
    corners = [];
    choose({ curve, polygon });
  }
  function cancel() {
    corners = [];
    plot.redraw();
  }

  canvas.onpointerdown = (event) => {
    if (state.tool !== "box" || event.button !== 0) return;
    corners = [pointer = place(event)];
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    pointer = place(event);
    if (corners.length) plot.redraw();
  };
  canvas.onpointerup = (event) => {
    if (state.tool !== "box" || !corners.length) return;
    pointer = place(event);
    if (near(corners[0])) cancel();
    else finish(box(curve, corners[0], pointer));
  };
  canvas.onpointercancel = () => state.tool === "box" && cancel();
  canvas.onclick = (event) => {
    if (state.tool === "box") return;
    pointer = place(event);
    const again = corners.length > 0 && (near(corners[0]) || near(corners[corners.length - 1]));
    if (corners.length >= 3 && (again || corners.length === maxCorners)) finish(corners);
    else if (!again && event.detail < 2) corners.push(pointer);
    plot.redraw();
  };
  return { ...plot, cancel, drawing: () => corners.length > 0 };
}
