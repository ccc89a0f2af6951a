// A turbine by the wind's speed and direction.

import { card, empty } from "./dom.js";
import { band, block, colour, dots, line, print, surface } from "./canvas.js";
import { around, chart, nearest } from "./chart.js";
import { duration, fixed, percent } from "./format.js";

const speedLabel = "Wind speed (m/s)", noDirection = "It takes a wind speed, and a direction of the wind or the nacelle.";
const sectorWidth = 20, leastSector = 3600; // ° and s

/** @param {Asset} a @param {Turbine} t */
export function curveCard(a, t) {
  const bins = (t.curve?.bins ?? []).map((b) => [b.wind_speed, b.power, b.std, b.count]), baseline = a.baseline_curve ?? [];
  const warranted = t.state_curves?.flatMap((c) => c.theory ?? []).find((l) => l.name === "warranted")?.points ?? [];
  if (!bins.length) return card("Power curve", "", empty("It takes a wind speed, and windows in which the turbine ran freely."));
  return card("Power curve", t.baseline === "learning" ? "the baseline is still being learned" : "windows of free running, at the curve's air density", chart({
    x: { label: speedLabel, min: 0, max: Math.max(16, bins[bins.length - 1][0] + 1) },
    y: around("Power (kW)", [0, ...[...bins, ...warranted, ...baseline].map((p) => p[1])]),
    keys: [
      { text: "Measured", colour: "blue", shape: "dot" }, { text: "± 1 σ", colour: "sky", shape: "haze" },
      warranted.length > 0 && { text: "Warranted", colour: "ink" }, baseline.length > 0 && { text: "Baseline", colour: "red", shape: "dashed" },
    ],
    draw(f) {
      band(f, bins.map(([v, p, std]) => [v, p - std, p + std]), "sky", 1.5, 0.3);
      line(f, warranted, "ink", { width: 1.25 });
      line(f, baseline, "red", { shape: "dashed" });
      dots(f, bins, "blue", 3);
    },
    tip(x) {
      const [v, p, std, n] = nearest(bins, x);
      return `${fixed(v, 1)} m/s\n${fixed(p)} ± ${fixed(std)} kW\n${fixed(n)} windows`;
    },
  }).node);
}

/** Arcs clockwise from one direction to a greater one. @param {Asset} a @param {Turbine} t @returns {XY[]} */
function wakedArcs(a, t) {
  return a.neighbours?.waked_sectors?.map(([from, to]) => [from, to > from ? to : to + 360]) ??
    (t.sectors ?? []).filter((s) => s.waked).map((s) => [s.direction - sectorWidth / 2, s.direction + sectorWidth / 2]);
}

/** @param {Asset} a @param {Turbine} t */
export function sectorCard(a, t) {
  const sectors = (t.sectors ?? []).filter((s) => s.eta !== undefined && s.valid_seconds >= leastSector), arcs = wakedArcs(a, t);
  if (!sectors.length) return card("Sector performance", "", empty(t.sectors ? "It takes an hour of free running in a sector, and a curve to compare with." : noDirection));
  const y = around("η (%)", [95, 105, ...sectors.map((s) => 100 * Number(s.eta))]);
  return card("Sector performance", `η in sectors of ${sectorWidth}°`, chart({
    x: { label: "Wind from (°)", min: -10, max: 350, step: 45 }, y,
    keys: [{ text: "η", colour: "blue", shape: "band" }, sectors.some((s) => s.weak) && { text: "Weak, and in no wake", colour: "red", shape: "band" }, arcs.length > 0 && { text: "Waked", colour: "grey", shape: "haze" }],
    draw(f) {
      for (const [from, to] of arcs) {
        for (const turn of [-360, 0, 360]) block(f, [from + turn, to + turn], [y.min, y.max], colour("grey"), 0.2);
      }
      for (const s of sectors) block(f, [s.direction - 7, s.direction + 7], [100, 100 * Number(s.eta)], colour(s.weak ? "red" : "blue"));
      line(f, [[-10, 100], [350, 100]], "grey", { width: 1 });
    },
    tip(x) {
      const s = sectors.find(({ direction }) => Math.abs(direction - x) <= sectorWidth / 2);
      return s && `${s.direction}°${s.waked ? ", waked" : ""}\nη ${percent(s.eta)} %\n${duration(s.valid_seconds)} valid`;
    },
  }).node);
}

const speedClasses = [["0–4", "yellow"], ["4–8", "sky"], ["8–12", "blue"], ["12–16", "pink"], ["over 16 m/s", "red"]];

/** @param {Asset} a @param {Turbine} t */
export function roseCard(a, t) {
  const petals = t.rose, arcs = wakedArcs(a, t);
  if (!petals) return card("Wind rose", "", empty(noDirection));
  const sum = (/** @type {number[]} */ shares) => shares.reduce((all, share) => all + share, 0);
  const most = Math.max(...petals.map((p) => sum(p.shares))), ring = [0.02, 0.05, 0.1, 0.2].find((step) => most / step <= 4) ?? 0.25, rings = Math.ceil(most / ring);
  /** @type {Key[]} */
  const keys = speedClasses.map(([text, ink]) => ({ text, colour: ink, shape: "band" }));
  let centre = [0, 0];
  return card("Wind rose", "share of the time, by where the wind comes from", surface({
    label: "Wind rose", height: 270, keys: [...keys, arcs.length > 0 && { text: "Waked", colour: "grey", shape: "haze" }],
    paint(g, width, height) {
      const [x, y] = centre = [width / 2, height / 2], radius = Math.min(x, y) - 16;
      /** @param {number} from @param {number} to @param {number} r @param {string} ink */
      const wedge = (from, to, r, ink, alpha = 1) => {
        Object.assign(g, { fillStyle: colour(ink), globalAlpha: alpha });
        g.beginPath();
        g.moveTo(x, y);
        g.arc(x, y, r, (from - 90) * Math.PI / 180, (to - 90) * Math.PI / 180);
        g.fill();
        g.globalAlpha = 1;
      };
      for (const [from, to] of arcs) wedge(from, to, radius, "grey", 0.2);
      g.strokeStyle = colour("rule");
      for (let i = 1; i <= rings; i++) {
        g.beginPath();
        g.arc(x, y, radius * i / rings, 0, 2 * Math.PI);
        g.stroke();
      }
      for (const { direction, shares } of petals) {
        for (let n = shares.length; n > 0; n--) {
          if (shares[n - 1]) wedge(direction - 8.5, direction + 8.5, radius * sum(shares.slice(0, n)) / (rings * ring), speedClasses[n - 1][1]);
        }
      }
      // The rings are named where the wind seldom comes from.
      const quiet = [40, 140, 220, 320].map((d) => [d, sum(petals.filter((p) => Math.abs(p.direction - d) <= 40).flatMap((p) => p.shares))]).sort((p, q) => p[1] - q[1])[0][0] * Math.PI / 180;
      for (let i = 1; i <= rings; i++) print(g, `${percent(i * ring, 0)} %`, x + Math.sin(quiet) * radius * i / rings, y - Math.cos(quiet) * radius * i / rings);
      ["N", "E", "S", "W"].forEach((name, i) => print(g, name, x + Math.sin(i * Math.PI / 2) * (radius + 9), y - Math.cos(i * Math.PI / 2) * (radius + 9), "center", "ink"));
    },
    tip(px, py) {
      const direction = Math.round((Math.atan2(px - centre[0], centre[1] - py) * 180 / Math.PI + 360) / sectorWidth) * sectorWidth % 360;
      const petal = petals.find((p) => p.direction === direction);
      return petal && `${direction}°: ${percent(sum(petal.shares))} %`;
    },
  }).node);
}

/** @param {Turbine} t */
export function speedCard(t) {
  const shares = t.wind_shares, { weibull_a: A, weibull_k: k } = t.wind ?? {};
  if (!shares) return null;
  const top = shares[shares.length - 1][0] + 1;
  const fit = A && k ? Array.from({ length: 100 }, (_, i) => top * (i + 1) / 100).map((v) => [v, 50 * k / A * (v / A) ** (k - 1) * Math.exp(-((v / A) ** k))]) : [];
  return card("Wind speed", "share of the time in each 0.5 m/s", chart({
    x: { label: speedLabel, min: 0, max: top }, y: around("Time (%)", [0, ...shares.map(([, share]) => 100 * share)]), height: 220,
    keys: [{ text: "Measured", colour: "sky", shape: "band" }, fit.length > 0 && { text: `Weibull, A ${fixed(A, 1)} m/s, k ${fixed(k, 2)}`, colour: "ink" }],
    draw(f) {
      for (const [v, share] of shares) block(f, [v - 0.21, v + 0.21], [0, 100 * share], colour("sky"));
      line(f, fit, "ink", { width: 1.25 });
    },
  }).node);
}

/** @param {Turbine} t */
export function turbulenceCard({ turbulence }) {
  const bins = turbulence?.bins.filter((b) => b.wind_speed >= 3) ?? [];
  if (!bins.length) return null;
  const [mean, representative, limit] = /** @type {const} */ (["mean", "representative", "limit"]).map((key) => bins.map((b) => [b.wind_speed, b[key] === undefined ? null : 100 * b[key]]));
  return card("Turbulence", "by the nacelle's anemometer", chart({
    x: around(speedLabel, [0, ...bins.map((b) => b.wind_speed)]), y: around("Intensity (%)", [0, ...[...representative, ...limit].map((p) => p[1])]), height: 220,
    keys: [{ text: "Mean", colour: "blue" }, { text: "Representative", colour: "red", shape: "dashed" }, !!turbulence?.design_class && { text: `Class ${turbulence.design_class}`, colour: "ink", shape: "dotted" }],
    draw(f) {
      line(f, mean, "blue");
      line(f, representative, "red", { shape: "dashed" });
      line(f, limit, "ink", { shape: "dotted" });
    },
  }).node);
}
