// The farm from above, with north up.

import { address, card, h, link, own, patch, signs } from "./dom.js";
import { colour, print, surface } from "./canvas.js";
import { etaText, troubles, verdictNote, wind } from "./condition.js";
import { compass, fixed } from "./format.js";
import { file } from "./source.js";

// Wakes are sketched: so many rotor diameters long, and widening at this rate on each side.
const wakeLength = 12, wakeGrowth = 0.075;
const inks = { ok: "green", idle: "grey", warn: "amber", bad: "red" };

/** @typedef {{asset: SiteAsset, x: number, y: number, verdict: Note, notes: Note[]}} Mark */

/** @param {CanvasRenderingContext2D} g @param {Mark} mark @param {number} diameter in pixels @param {number} direction */
function wake(g, { x, y }, diameter, direction) {
  const length = wakeLength * diameter, end = diameter / 2 + wakeGrowth * length;
  g.save();
  g.translate(x, y);
  g.rotate(direction * Math.PI / 180);
  const fade = g.createLinearGradient(0, 0, 0, length);
  fade.addColorStop(0, `${colour("blue")}55`);
  fade.addColorStop(1, `${colour("blue")}00`);
  g.fillStyle = fade;
  g.beginPath();
  for (const [across, along] of [[-diameter / 2, 0], [diameter / 2, 0], [end, length], [-end, length]]) g.lineTo(across, along);
  g.fill();
  g.restore();
}

/** @param {CanvasRenderingContext2D} g @param {Mark} mark @param {number} r */
function marker(g, { asset, x, y, verdict, notes }, r) {
  Object.assign(g, { fillStyle: colour(inks[verdict.level]), strokeStyle: colour("card"), lineWidth: 2 });
  g.beginPath();
  if (asset.kind !== "turbine") g.rect(x - 4, y - 4, 8, 8);
  else g.arc(x, y, r, 0, 2 * Math.PI);
  g.fill();
  g.stroke();
  if (verdict.level === "bad" || verdict.level === "ok" && r > 6) print(g, signs[verdict.level], x, y + 1, "center", "card");
  if (notes.length) {
    Object.assign(g, { strokeStyle: colour("amber"), lineWidth: 2 });
    g.beginPath();
    g.arc(x, y, 1.4 * r + 1, 0, 2 * Math.PI);
    g.stroke();
  }
}

/** Names as many as there is room for, those in trouble first. @param {CanvasRenderingContext2D} g @param {Mark[]} marks @param {number} r @param {number} width */
function names(g, marks, r, width) {
  const taken = marks.map(({ x, y }) => [x - r, y - r, x + r, y + r]), urgency = (/** @type {Mark} */ m) => m.notes.length + Number(m.verdict.level === "bad");
  for (const [rank, mark] of [...marks].sort((a, b) => urgency(b) - urgency(a)).entries()) {
    const urgent = urgency(mark) > 0 && rank < 5;
    if (marks.length > 40 && !urgent) break;
    const { asset, x, y } = mark, half = g.measureText(asset.id).width / 2 + 2, away = r + 6;
    const place = [[x, y + away + 7], [x + away + half, y], [x - away - half, y], [x, y - away - 7]].find(([cx, cy]) =>
      cx > half && cx < width - half && !taken.some(([l, t, right, b]) => cx + half > l && cx - half < right && cy + 6 > t && cy - 6 < b));
    if (!place && !urgent) continue;
    const [cx, cy] = place ?? [x, y + away + 7];
    taken.push([cx - half, cy - 6, cx + half, cy + 6]);
    Object.assign(g, { fillStyle: colour("card"), globalAlpha: place ? 0 : 0.85 });
    g.fillRect(cx - half, cy - 7, 2 * half, 14);
    g.globalAlpha = 1;
    print(g, asset.id, cx, cy, "center", "ink");
  }
}

/** @param {CanvasRenderingContext2D} g @param {number} x @param {number} y @param {number | undefined} direction */
function windArrow(g, x, y, direction) {
  Object.assign(g, { strokeStyle: colour("rule"), fillStyle: colour("card"), lineWidth: 1 });
  g.beginPath();
  g.arc(x, y, 20, 0, 2 * Math.PI);
  g.fill();
  g.stroke();
  print(g, "N", x, y - 28);
  if (direction === undefined) return;
  g.save();
  g.translate(x, y);
  g.rotate(direction * Math.PI / 180);
  g.fillStyle = colour("blue");
  g.fill(new Path2D("M-2 -16h4v18h5L0 17L-7 2h5z"));
  g.restore();
}

/** Stands in for the map of a farm with no layout. @param {Site} site */
function board(site) {
  const grid = h("div", "board");
  return {
    node: card("Farm", "no layout", h("div", "scroll", grid), h("p", "soft small", "Give the turbines positions in the configuration to see a map with wakes.")),
    /** @param {Now} now */
    show(now) {
      patch(grid, site.assets.filter((a) => a.kind === "turbine").map(({ id }) => {
        const note = troubles(site, now, id)[0] ?? verdictNote(own(now.farm?.turbines, id));
        return Object.assign(link(address("turbine", id), h("b", "", id), h("span", "small", `${signs[note.level]} ${note.text}`)), { className: note.level });
      }));
    },
  };
}

/** @param {Site} site */
export function farmMap(site) {
  const placed = site.assets.flatMap((asset) => (asset.position ? [{ asset, at: asset.position }] : []));
  if (!placed.length) return board(site);
  const [[west, east], [south, north]] = [0, 1].map((i) => [Math.min, Math.max].map((end) => end(...placed.map((p) => p.at[i]))));
  const gaps = placed.map((a) => Math.min(...placed.map((b) => (a === b ? Infinity : Math.hypot(a.at[0] - b.at[0], a.at[1] - b.at[1])))));
  const spacing = gaps.sort((a, b) => a - b)[gaps.length >> 1]; // m to the nearest neighbour, typically
  const caption = h("span", "soft small"), unplaced = site.assets.filter((a) => a.kind === "turbine" && !a.position).length;
  /** @type {Now} */
  let now = { windows: {} };
  /** @type {Mark[]} */
  let marks = [];
  /** @param {number} x @param {number} y */
  const under = (x, y) => marks.map((mark) => ({ mark, far: Math.hypot(mark.x - x, mark.y - y) })).sort((a, b) => a.far - b.far).find((m) => m.far < 20)?.mark;

  const plot = surface({
    label: "Map of the farm", height: placed.length > 30 ? 460 : 340,
    keys: [
      { text: "OK", colour: "green", shape: "dot" }, { text: "Underperforming", colour: "red", shape: "dot" },
      { text: "No verdict", colour: "grey", shape: "dot" }, !file && { text: "Needs a look", colour: "amber", shape: "ring" },
      { text: "Wake", colour: "blue", shape: "haze" },
    ],
    paint(g, width, height) {
      const scale = Math.min((width - (placed.length > 30 ? 50 : 120)) / Math.max(east - west, 600), (height - 110) / Math.max(north - south, 600)); // pixels a metre
      const direction = wind(site, now).from;
      marks = placed.map(({ asset, at }) => ({
        asset, x: width / 2 + scale * (at[0] - (west + east) / 2), y: height / 2 - scale * (at[1] - (south + north) / 2),
        verdict: verdictNote(own(now.farm?.turbines, asset.id)), notes: troubles(site, now, asset.id),
      }));
      for (const mark of marks) {
        if (direction !== undefined && mark.asset.rotor_diameter) wake(g, mark, scale * mark.asset.rotor_diameter, direction);
      }
      const r = Math.min(Math.max(0.3 * scale * spacing, 4), 10);
      for (const mark of marks) marker(g, mark, r);
      names(g, marks, r, width);
      windArrow(g, width - 30, 42, direction);
      const metres = [50, 100, 200, 500, 1000, 2000, 5000, 10_000, 50_000].find((m) => m * scale >= 40) ?? 100_000;
      print(g, metres < 1000 ? `${metres} m` : `${metres / 1000} km`, 10, height - 20, "left");
      g.fillRect(10, height - 12, metres * scale, 2);
    },
    tip(x, y) {
      const mark = under(x, y), verdict = mark && own(now.farm?.turbines, mark.asset.id);
      plot.canvas.style.cursor = mark ? "pointer" : "";
      return mark && [...new Set([mark.asset.id, verdict && mark.verdict.text, verdict?.eta !== undefined && `η ${etaText(verdict)} %`,
        verdict?.waked && "In a wake", ...mark.notes.map((n) => n.text)])].filter(Boolean).join("\n");
    },
  });
  plot.canvas.className = "map";
  plot.canvas.onclick = ({ offsetX, offsetY }) => {
    const mark = under(offsetX, offsetY);
    if (mark) location.hash = address("turbine", mark.asset.id);
  };
  return {
    node: card("Map", caption, plot.node, unplaced > 0 && h("p", "soft small", `Not shown, for want of a position: ${unplaced}.`)),
    /** @param {Now} latest */
    show(latest) {
      now = latest;
      const { from, when } = wind(site, now);
      caption.textContent = from !== undefined ? `wind from ${fixed(from)}° (${compass(from)}), ${when}` : "the wind's direction is not known";
      plot.redraw();
    },
  };
}
