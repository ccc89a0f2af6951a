// The six state curves of a turbine, and the cloud that is chosen on them.

import { button, card, choice, empty, fill, h, link, own, table, tiles } from "./dom.js";
import { dots } from "./canvas.js";
import { around, chart, timeScale } from "./chart.js";
import { figures } from "./cloud.js";
import { densityPlot } from "./density.js";
import { duration, energy, energyText, fixed, percent, plain, words } from "./format.js";
import { downloadAddress, file, getAsset, getPoints } from "./source.js";

const titles = new Map(Object.entries({
  wind_power: "Wind and power", rotor_torque: "Rotor speed and torque", wind_pitch: "Wind and pitch",
  rotor_pitch: "Rotor speed and pitch", pitch_torque: "Pitch and torque", wind_rotor: "Wind and rotor speed",
}));

/** Kept from turbine to turbine. */
const chosen = { of: "", tool: "box" };

/** The fast samples, unless they cover little of the period. @param {StateCurve[]} curves */
function fuller(curves) {
  const [fast, slow] = ["samples", "windows"].map((of) => curves.find((c) => c.of === of)?.cells.reduce((sum, cell) => sum + cell[3], 0) ?? 0);
  return fast < slow / 2 ? "windows" : "samples";
}

/** @param {Region} region */
function extent({ curve, polygon }) {
  return [curve.x, curve.y].map((axis, i) => {
    const [low, high] = [Math.min, Math.max].map((end) => Number(end(...polygon.map((p) => p[i])).toPrecision(4)));
    return `${words(axis.signal).toLowerCase()} ${low} to ${high} ${axis.unit}`;
  }).join(", ");
}

/** Before anything is drawn the figures are dashes, so that the plots do not move. @param {Cloud} [c] */
function cloudTiles(c) {
  const node = tiles([
    ["Points", fixed(c?.points), "", `${percent(c?.point_share, 2)} % of all`],
    ["Energy", ...energy(c?.energy_kwh), `${percent(c?.energy_share, 2)} % of all`],
    ["LPP", ...energy(c?.lpp_kwh), "lost potential"],
    ["LPPT", percent(c?.lppt, 2), "%", "of all energy"],
    ["LPPC", percent(c?.lppc, 2), "%", "of its own energy"],
  ]);
  node.id = "cloud";
  if (c) node.dataset.figures = JSON.stringify(c);
  return node;
}

/** @param {Turbine} t @param {Cloud} cloud @param {Points} held @param {PointQuery} query */
function timeCard(t, cloud, { columns, count, points }, query) {
  if (!count) {
    const why = file && cloud.of === "samples" ? "A report keeps the counts of fast samples, not the samples. Choose the windows to follow a cloud's points." : "The store does not hold these points.";
    return card("The cloud in time", "", empty(cloud.points ? why : "The cloud has no points."));
  }
  const rows = points.map((p) => [p[0], p[columns.indexOf("power")]]), times = rows.map((row) => Number(row[0]));
  const ends = [t.production.from, t.production.to].flatMap((time) => (time ? [Date.parse(time)] : []));
  const first = times.reduce((a, b) => Math.min(a, b)), last = times.reduce((a, b) => Math.max(a, b)), margin = (last - first) / 50;
  const all = file && own(file.points, query.asset), thinned = all && all.count > all.points.length;
  const download = Object.assign(link(downloadAddress(query), "Download CSV"), { className: "button last", download: `${query.asset}-${cloud.curve}-${cloud.of}.csv`, id: "download" });
  const note = [
    `${fixed(count)} points ${file ? "in this file" : "in the store"}`, points.length < count && `${fixed(points.length)} of them drawn`,
    thinned && "which holds an even share of the period's", !file && count < 0.99 * cloud.points && "it does not hold the others",
  ].filter(Boolean).join(", ");
  return h("section", "card", h("div", "toolbar", h("h2", "", "The cloud in time"), h("span", "soft small", note), download), chart({
    x: cloud.of === "samples" ? timeScale(first - margin, last + margin) : timeScale(Math.min(first, ...ends), Math.max(last, ...ends)),
    y: around("Power (kW)", [0, t.rated_power, ...rows.map((row) => row[1])]), height: 200,
    draw: (f) => dots(f, rows, "red", 1.8, 0.7),
  }).node);
}

/** @param {Cloud[]} clouds @param {(cloud: Cloud) => void} choose */
function foundCard(clouds, choose) {
  return clouds.length > 0 && card("Clouds found", "the usual ones, by lost potential; choose one to see it", table(clouds, [
    ["Cloud", "", (c) => button("link", words(c.name ?? "") + (c.level ? ` at ${plain(c.level)} kW` : ""), () => choose(c))],
    ["In", "wide", (c) => titles.get(c.curve)],
    ["Points (%)", "number", (c) => percent(c.point_share, 2)],
    ["Energy", "number wide", (c) => energyText(c.energy_kwh)],
    ["LPP", "number", (c) => energyText(c.lpp_kwh)],
    ["LPPT (%)", "number wide", (c) => percent(c.lppt, 2)],
    ["LPPC (%)", "number wide", (c) => percent(c.lppc, 1)],
  ]));
}

/** @param {Context} context @param {Asset} asset @param {Turbine} t @param {StateCurve[]} all @param {HTMLElement} node */
function explorer(context, { id: asset, recent, as_of: asOf }, t, all, node) {
  const length = recent.at(-1)?.seconds ?? context.site.window;
  /** @type {{tool: string, region?: Region, points?: Points}} */
  const state = { tool: chosen.tool };
  const where = h("span", "soft small"), numbers = h("div"), inTime = h("div", "stack");
  /** @type {ReturnType<typeof densityPlot>[]} */
  let plots = [];

  /** @param {Region} [region] */
  async function choose(region) {
    Object.assign(state, { region, points: undefined });
    const cloud = region && figures(region);
    where.textContent = region ? extent(region) : state.tool === "box" ? "drag a box on any plot" : "click a polygon's corners on any plot, then the first again";
    fill(numbers, cloudTiles(cloud));
    fill(inTime, region && card("The cloud in time", "", empty("Reading…")));
    for (const plot of plots) plot.cancel();
    if (!region || !cloud) return;
    const end = cloud.of === "samples" ? asOf : t.production.to; // of what the plots count
    const query = { asset, of: cloud.of, days: context.days, region, to: end ? Date.parse(end) : undefined }, left = new AbortController();
    try {
      // Asking on for a cloud that has been replaced would keep the box busy.
      const progress = (/** @type {number=} */ share) => (state.region === region && !context.stop.aborted ? context.progress(share) : left.abort());
      const points = await getPoints({ ...context, stop: left.signal, progress }, query);
      if (state.region !== region) return;
      state.points = points;
      fill(inTime, timeCard(t, cloud, points, query));
      for (const plot of plots) plot.redraw();
    } catch (error) {
      if (state.region === region) fill(inTime, card("The cloud in time", "", empty(`The points could not be read: ${error instanceof Error ? error.message : error}`)));
    }
  }

  function lay() {
    /** @type {[string, string][]} */
    const kinds = [["samples", "Fast samples"], ["windows", length === 600 ? "10-minute means" : `Means of ${duration(length)}`]];
    const offered = kinds.filter(([kind]) => all.some((c) => c.of === kind)), of = offered.length > 1 ? chosen.of || fuller(all) : offered[0][0];
    const curves = all.filter((c) => c.of === of), most = Math.max(...curves.map((c) => Math.max(...c.cells.map((cell) => cell[2]))));
    plots = curves.map((curve) => densityPlot(curve, most, state, choose));
    fill(node,
      h("div", "toolbar",
        choice(offered, of, (kind) => { chosen.of = kind; lay(); }),
        choice([["box", "Box"], ["polygon", "Polygon"]], state.tool, (tool) => { chosen.tool = state.tool = tool; choose(state.region); }),
        button("button", "Clear", () => choose()),
        h("span", "soft small last", "Points in a cell: 1", h("i", "ramp"), fixed(most))),
      card("Cloud", where, numbers),
      h("div", "grid three", [...titles].map(([name, title]) =>
        card(title, "", plots[curves.findIndex((c) => c.name === name)]?.node ?? empty("The data lacks a signal for this plot.")))),
      inTime,
      foundCard(t.clouds ?? [], ({ curve: name, of: kind, polygon }) => {
        const curve = all.find((c) => c.name === name && c.of === kind);
        chosen.of = kind;
        lay();
        if (curve && polygon) choose({ curve, polygon });
        node.scrollIntoView();
      }));
    choose();
  }
  lay();
  return { inUse: () => !!state.region || plots.some((plot) => plot.drawing()), clear: () => choose() };
}

/** @param {Context} context @returns {View} */
export function statesView(context) {
  const { asset } = context, node = h("div", "view");
  if (!asset) return { node: card("State curves", "", empty("The configuration has no turbine.")) };
  /** @type {ReturnType<typeof explorer> | undefined} */
  let shown;
  addEventListener("keydown", (event) => event.key === "Escape" && shown?.clear(), { signal: context.stop });
  return {
    node,
    async load() {
      // The plots hold still under a cloud.
      const a = shown?.inUse() ? undefined : await getAsset(context, asset.id), t = a?.turbine;
      if (!a || shown?.inUse()) return;
      if (t?.state_curves) shown = explorer(context, a, t, t.state_curves, node);
      else fill(node, card("State curves", "", empty(t ? "They take power, and a wind speed, a rotor speed or a pitch." : "They appear once a window has closed in this period.")));
    },
  };
}
