// A canvas that keeps itself sharp, with a legend and a tip; and marks to draw on it.

import { h } from "./dom.js";

/** @param {string} name of a colour in the style sheet */
export function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

/**
 * @param {object} options
 * @param {string} options.label what it shows, for those who cannot see it
 * @param {number} options.height
 * @param {(g: CanvasRenderingContext2D, width: number, height: number) => void} options.paint
 * @param {(px: number, py: number) => string | undefined} [options.tip]
 * @param {(Key | false | undefined)[]} [options.keys]
 */
export function surface({ label, height, paint, tip, keys = [] }) {
  const canvas = h("canvas"), note = h("div", "tip");
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", label);
  canvas.style.height = `${height}px`;
  note.hidden = true;
  const legend = keys.map((key) => {
    if (!key) return null;
    const swatch = h("i", key.shape);
    swatch.style.color = `var(--${key.colour})`;
    return h("span", "", swatch, key.text);
  });
  const node = h("figure", "", canvas, note, legend.some(Boolean) && h("figcaption", "", legend));

  function redraw() {
    const width = canvas.clientWidth, g = canvas.getContext("2d");
    if (!width || !g) return;
    canvas.width = Math.round(width * devicePixelRatio);
    canvas.height = Math.round(height * devicePixelRatio);
    g.scale(devicePixelRatio, devicePixelRatio);
    g.font = `11px ${getComputedStyle(canvas).fontFamily}`;
    g.lineJoin = "round";
    paint(g, width, height);
  }
  new ResizeObserver(redraw).observe(canvas);

  /** @param {PointerEvent} event */
  function point({ offsetX, offsetY }) {
    note.textContent = tip?.(offsetX, offsetY) ?? "";
    note.hidden = !note.textContent;
    const left = offsetX > canvas.clientWidth / 2 ? offsetX - note.offsetWidth - 12 : offsetX + 12;
    Object.assign(note.style, { left: `${Math.max(left, 0)}px`, top: `${Math.max(offsetY - note.offsetHeight - 8, 0)}px` });
  }
  canvas.addEventListener("pointermove", point);
  canvas.addEventListener("pointerdown", point);
  canvas.addEventListener("pointerleave", () => { note.hidden = true; });
  return { node, canvas, redraw };
}

/**
 * @param {CanvasRenderingContext2D} g @param {string} text @param {number} x @param {number} y
 * @param {CanvasTextAlign} align
 */
export function print(g, text, x, y, align = "center", ink = "soft") {
  Object.assign(g, { fillStyle: colour(ink), textAlign: align, textBaseline: "middle" });
  g.fillText(text, x, y);
}

/** @type {Record<string, number[] | undefined>} */
const dashes = { dashed: [6, 4], dotted: [2, 3] };

/** Splits a series where a value is missing, or two are further apart than gap. @param {Point[]} rows */
function runs(rows, gap = Infinity) {
  /** @type {number[][][]} */
  const out = [];
  let last = NaN;
  for (const row of rows) {
    const known = row.flatMap((v) => (v == null ? [] : [v]));
    if (known.length === row.length) {
      if (!(Math.abs(known[0] - last) <= gap)) out.push([]);
      out[out.length - 1].push(known);
    }
    last = known.length === row.length ? known[0] : NaN;
  }
  return out;
}

/** @param {Frame} f @param {Point[]} points @param {string} ink @param {{shape?: Key["shape"], width?: number, gap?: number}} style */
export function line(f, points, ink, { shape = "line", width = 1.75, gap } = {}) {
  const { g } = f;
  Object.assign(g, { strokeStyle: colour(ink), lineWidth: width });
  g.setLineDash(dashes[shape] ?? []);
  g.beginPath();
  for (const run of runs(points, gap)) {
    g.moveTo(f.x(run[0][0]) - (run.length === 1 ? 2 : 0), f.y(run[0][1]));
    for (const [x, y] of run) g.lineTo(f.x(x) + (run.length === 1 ? 2 : 0), f.y(y));
  }
  g.stroke();
  g.setLineDash([]);
}

/** @param {Frame} f @param {Point[]} rows of x, low and high @param {string} ink @param {number} [gap] */
export function band(f, rows, ink, gap, alpha = 0.2) {
  const { g } = f;
  Object.assign(g, { fillStyle: colour(ink), globalAlpha: alpha });
  for (const run of runs(rows, gap)) {
    if (run.length === 1) g.fillRect(f.x(run[0][0]) - 2, f.y(run[0][2]), 4, f.y(run[0][1]) - f.y(run[0][2]));
    g.beginPath();
    for (const [x, low] of run) g.lineTo(f.x(x), f.y(low));
    for (const [x, , high] of run.reverse()) g.lineTo(f.x(x), f.y(high));
    g.fill();
  }
  g.globalAlpha = 1;
}

/** @param {Frame} f @param {Point[]} points @param {string} ink */
export function dots(f, points, ink, radius = 2.5, alpha = 1) {
  const { g } = f;
  Object.assign(g, { fillStyle: colour(ink), globalAlpha: alpha });
  for (const [x, y] of points) {
    if (x == null || y == null) continue;
    g.beginPath();
    g.arc(f.x(x), f.y(y), radius, 0, 2 * Math.PI);
    g.fill();
  }
  g.globalAlpha = 1;
}

/** @param {Frame} f @param {XY} xs @param {XY} ys @param {string} style a colour's value */
export function block(f, [x0, x1], [y0, y1], style, alpha = 1) {
  const [left, right, top, bottom] = [f.x(x0), f.x(x1), f.y(y1), f.y(y0)].map(Math.round);
  Object.assign(f.g, { fillStyle: style, globalAlpha: alpha });
  f.g.fillRect(left, top, Math.max(right - left, 1), bottom - top);
  f.g.globalAlpha = 1;
}
