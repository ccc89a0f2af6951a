// A plot with two axes.

import { colour, print, surface } from "./canvas.js";
import { fixed, stamp } from "./format.js";

const minute = 60_000, hour = 60 * minute;
export const day = 24 * hour;
const timeSteps = [1000, 5000, 15_000, minute, 2 * minute, 5 * minute, 15 * minute, 30 * minute, hour, 3 * hour, 6 * hour, 12 * hour, day, 2 * day, 7 * day, 14 * day];
export const months = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

/** The first of every so-manieth month. @param {Scale} scale @param {number} most @returns {[number, string][]} */
function monthTicks({ min, max }, most) {
  const every = [1, 2, 3, 6, 12, 24, 60, 120].find((n) => (max - min) / (n * 30.4 * day) <= most) ?? 600;
  /** @type {[number, string][]} */
  const out = [];
  const year = new Date(min).getUTCFullYear();
  for (let n = 0; Date.UTC(year, n) <= max; n += every) {
    if (Date.UTC(year, n) >= min) out.push([Date.UTC(year, n), `${months[n % 12]} ${year + Math.floor(n / 12)}`]);
  }
  return out;
}

/** Round values along an axis, each with its text. @param {Scale} scale @param {number} most @returns {[number, string][]} */
function ticks(scale, most) {
  if (scale.ticks) return scale.ticks.filter((_, i, all) => i % Math.ceil(all.length / Math.max(most, 1)) === 0);
  const least = (scale.max - scale.min) / Math.max(most, 2), decade = 10 ** Math.floor(Math.log10(least));
  const step = scale.step ?? (scale.time ? timeSteps : [1, 2, 5, 10].map((n) => n * decade)).find((s) => s >= least);
  if (!step) return scale.time ? monthTicks(scale, most) : [];
  /** @param {number} v */
  const text = (v) => {
    if (!scale.time) return fixed(v, Math.min(Math.max(-Math.floor(Math.log10(step)), 0), 8));
    return v % day ? stamp(v, step < minute ? 19 : 16).slice(11) : `${new Date(v).getUTCDate()} ${months[new Date(v).getUTCMonth()]}`;
  };
  const first = Math.ceil(scale.min / step - 1e-9);
  return Array.from({ length: Math.floor(scale.max / step + 1e-9) - first + 1 }, (_, i) => [(first + i) * step, text((first + i) * step)]);
}

/** An axis that holds all the values, with a margin except beyond zero. @param {string} label @param {(number | null | undefined)[]} values @returns {Scale} */
export function around(label, values) {
  let min = Infinity, max = -Infinity;
  for (const v of values) {
    if (v != null && Number.isFinite(v)) [min, max] = [Math.min(min, v), Math.max(max, v)];
  }
  if (min > max) return { label, min: 0, max: 1 };
  const margin = Math.max(0.05 * (max - min), 1e-6 * Math.abs(max)) || 1;
  return max === min ? { label, min: min - Math.max(margin, 1), max: max + Math.max(margin, 1) } : { label, min: min === 0 ? 0 : min - margin, max: max + margin };
}

/** @param {number} min @param {number} max in ms @returns {Scale} */
export function timeScale(min, max) {
  const margin = max > min ? 0 : 10 * minute;
  return { label: "Time (UTC)", time: true, min: min - margin, max: max + margin };
}

/** The row whose first value is nearest to x. @template {Point} R @param {R[]} rows @param {number} x */
export function nearest(rows, x) {
  return rows.reduce((best, row) => (Math.abs(Number(row[0]) - x) < Math.abs(Number(best[0]) - x) ? row : best), rows[0]);
}

/**
 * @param {object} options
 * @param {Scale} options.x
 * @param {Scale} options.y
 * @param {(frame: Frame) => void} options.draw
 * @param {(x: number, y: number) => string | undefined} [options.tip]
 * @param {(Key | false | undefined)[]} [options.keys]
 * @param {number} [options.height]
 */
export function chart({ x, y, draw, tip, keys, height = 270 }) {
  /** @type {Frame | undefined} */
  let frame;

  /** @param {CanvasRenderingContext2D} g @param {number} whole */
  function paint(g, whole) {
    const top = 8, tall = height - top - 38, up = ticks(y, tall / 32);
    const left = Math.ceil(24 + Math.max(30, ...up.map(([, text]) => g.measureText(text).width))), width = whole - left - 12;
    /** @type {Frame} */
    const f = {
      g, left, top, width, height: tall,
      x: (v) => left + width * (v - x.min) / (x.max - x.min),
      y: (v) => top + tall * (y.max - v) / (y.max - y.min),
      at: (px, py) => [x.min + (x.max - x.min) * (px - left) / width, y.max - (y.max - y.min) * (py - top) / tall],
    };
    frame = f;
    // For programs that point at the plot.
    g.canvas.dataset.frame = JSON.stringify({ left, top, width, height: tall, x: [x.min, x.max], y: [y.min, y.max] });

    for (const [v, text] of up) {
      g.fillStyle = colour("grid");
      g.fillRect(left, Math.round(f.y(v)), width, 1);
      print(g, text, left - 6, f.y(v), "right");
    }
    for (const [v, text] of ticks(x, width / (x.time ? 64 : 44))) {
      g.fillStyle = colour("grid");
      g.fillRect(Math.round(f.x(v)), top, 1, tall);
      print(g, text, Math.min(f.x(v), whole - g.measureText(text).width / 2), top + tall + 12);
    }
    print(g, x.label, left + width / 2, height - 8);
    g.save();
    g.rotate(-Math.PI / 2);
    print(g, y.label, -top - tall / 2, 7);
    g.restore();

    g.save();
    g.beginPath();
    g.rect(left, top, width, tall);
    g.clip();
    draw(f);
    g.restore();
    g.fillStyle = colour("grey");
    g.fillRect(left, top + tall, width, 1);
  }

  const plot = surface({
    label: `${y.label} against ${x.label}`, height, keys, paint,
    tip(px, py) {
      const at = frame?.at(px, py);
      return at && at[0] >= x.min && at[0] <= x.max && at[1] >= y.min && at[1] <= y.max ? tip?.(...at) : undefined;
    },
  });
  return { ...plot, frame: () => frame };
}
