// One turbine, mast or meter.

import { card, chip, empty, fill, h, own, patch, table, tiles } from "./dom.js";
import { block, colour, line } from "./canvas.js";
import { around, chart, nearest, timeScale } from "./chart.js";
import { etaText, flagNote, troubles, verdictNote } from "./condition.js";
import { localEtaCard, verdictCard } from "./eta.js";
import { eventsCard } from "./events.js";
import { findingsCard } from "./farm.js";
import { count, duration, energy, fixed, percent, plain, signed, stamp, words } from "./format.js";
import { lossCards } from "./losses.js";
import { curveCard, roseCard, sectorCard, speedCard, turbulenceCard } from "./wind.js";
import { file, getAsset } from "./source.js";

const leading = ["power", "wind_speed", "wind_direction", "rotor_speed", "pitch"];
const codes = ["status", "alarm", "curtailed", "heartbeat"];

/** @param {Site} site @param {Now} now @param {SiteAsset} asset */
function liveCard(site, now, { id, polled }) {
  const notes = troubles(site, now, id), verdict = own(now.farm?.turbines, id);
  const place = (/** @type {Reading} */ r) => (leading.includes(r.signal) ? leading.indexOf(r.signal) : leading.length);
  const readings = [...own(now.live, id) ?? []].sort((a, b) => place(a) - place(b));
  const state = h("span", "", notes.map(chip), !notes.length && readings.some((r) => r.value !== undefined) && chip({ level: "ok", text: "No fault" }),
    verdict?.state === "learning" && chip(verdictNote(verdict)));
  return card("Now", state, polled ? h("div", "scroll", tiles(readings.map((r) =>
    [words(r.signal), codes.includes(r.signal) ? String(r.value ?? "–") : plain(r.value), r.unit ?? ""]))) : empty("This agent does not poll it, so it has no live values."));
}

/** @param {Turbine} t @param {Verdict | undefined} verdict */
function figuresCard(t, verdict) {
  const p = t.production, yaw = t.yaw_offset;
  return card("Period", p.from && `${stamp(p.from)} to ${stamp(p.to)} UTC`, tiles([
    ["Energy", ...energy(p.actual_kwh), p.capacity_factor === undefined ? "" : `capacity factor ${percent(p.capacity_factor)} %`],
    ["Lost", ...energy(p.lost_kwh), p.loss === undefined ? "" : `${percent(p.loss)} % of potential`],
    ["Availability", percent(t.availability?.time), "%", t.stops ? `${count(t.stops.count, "stop")} in wind` : ""],
    ["η, warranted curve", percent(t.eta?.warranted), "%", p.valid_seconds ? `${duration(p.valid_seconds)} valid` : ""],
    ["η, own baseline", percent(t.eta?.baseline), "%", t.baseline === "learning" ? "still learning" : ""],
    verdict && ["η, neighbours", etaText(verdict), "%", verdictNote(verdict).text.replace(/^[LU]/, (c) => c.toLowerCase())],
    ["Mean wind", fixed(t.wind?.mean, 1), "m/s"],
    yaw && ["Yaw offset", signed(yaw.degrees), "°", `${signed(yaw.low)} to ${signed(yaw.high)}${yaw.indicative ? ", indicative" : ""}`],
  ]));
}

/** @param {Summary[]} recent */
function recentChart(recent) {
  const powered = recent.some((w) => w.power !== undefined), length = 1000 * (recent[0].seconds ?? 0);
  const rows = recent.map((w) => [Date.parse(w.start) + length / 2, (powered ? w.power : w.wind_speed) ?? null, w.expected_power ?? null]);
  const times = rows.map((row) => Number(row[0])), y = around(powered ? "Power (kW)" : "Wind speed (m/s)", [0, ...rows.flatMap((row) => row.slice(1))]);
  return chart({
    x: timeScale(Math.min(...times) - length / 2, Math.max(...times) + length / 2), y, height: 310,
    keys: [{ text: "Mean", colour: "blue" }, rows.some((row) => row[2] !== null) && { text: "Warranted", colour: "ink", shape: "dashed" }, { text: "Flagged", colour: "amber", shape: "haze" }],
    draw(f) {
      recent.forEach((w, i) => {
        if (w.flags.some((flag) => flagNote(flag).level !== "idle")) block(f, [times[i] - length / 2, times[i] + length / 2], [y.min, y.max], colour("amber"), 0.22);
      });
      line(f, rows.map(([time, , expected]) => [time, expected]), "ink", { shape: "dashed", width: 1, gap: 1.5 * length });
      line(f, rows.map(([time, value]) => [time, value]), "blue", { gap: 1.5 * length });
    },
    tip(x) {
      const row = nearest(rows, x), w = recent[rows.indexOf(row)];
      return [stamp(w.start), `${plain(row[1])} ${powered ? "kW" : "m/s"}`, ...w.flags.map(words)].join("\n");
    },
  }).node;
}

/** @param {Summary[]} recent */
function recentCards(recent) {
  if (!recent.length) return null;
  const precision = Number(recent[0].seconds) < 60 ? 19 : 16;
  const list = table([...recent].reverse(), [
    ["Start (UTC)", "", (w) => stamp(w.start, precision).slice(5)],
    ["Wind (m/s)", "number", (w) => fixed(w.wind_speed, 1)],
    ["TI (%)", "number wide", (w) => percent(w.ti)],
    ["Power (kW)", "number", (w) => fixed(w.power)],
    ["η (%)", "number wide", (w) => percent(w.eta_power, 0)],
    ["Flags", "", (w) => (w.flags.length ? w.flags.map((flag) => chip(flag === "alarm" && w.alarm_code ? { level: "bad", text: `Alarm ${w.alarm_code}` } : flagNote(flag))) : h("span", "soft", "none"))],
  ]);
  list.style.maxHeight = "334px";
  return h("div", "grid", card("Recent windows", `the last ${recent.length}`, recentChart(recent)), card("Their flags", "the latest first", list));
}

/** @param {Mast} mast */
function mastCard(mast) {
  return card("Period", "", tiles([
    ...mast.anemometers.map((a) => [words(a.signal), fixed(a.mean, 2), "m/s", a.height ? `at ${a.height} m` : ""]),
    ["Shear", fixed(mast.shear, 3)], ["Veer", fixed(mast.veer, 3), "°/m"], ["Turbulence", percent(mast.ti), "%"],
  ]));
}

/** @param {Context} context @param {Asset} a @param {Verdict | undefined} verdict @returns {Child} */
function period(context, a, verdict) {
  const t = a.turbine;
  if (t) {
    return [
      figuresCard(t, verdict), findingsCard(a.findings, false), recentCards(a.recent),
      h("div", "grid", curveCard(a, t), localEtaCard(a, t), sectorCard(a, t), roseCard(a, t), lossCards(t)),
      h("div", "grid", verdict && verdictCard(a, verdict), eventsCard(context, a.id, t.events)),
      h("div", "grid", speedCard(t), turbulenceCard(t)),
    ];
  }
  if (a.mast) return [mastCard(a.mast), recentCards(a.recent), h("div", "grid", findingsCard(a.findings, false), eventsCard(context, a.id, a.mast.events))];
  const why = context.asset?.polled && !file ? `No window has closed in this period. One closes every ${duration(context.site.window)}.` : "There are no summaries of it here.";
  return [recentCards(a.recent) ?? card("Period", "", empty(why)), verdict && verdictCard(a, verdict)];
}

/** @param {Context} context @returns {View} */
export function assetView(context) {
  const { asset, site } = context, live = h("div", "stack"), rest = h("div", "stack");
  if (!asset) return { node: card("Turbine", "", empty("The configuration has no turbine.")) };
  /** @type {Verdict | undefined} */
  let verdict;
  return {
    node: h("div", "view", live, rest),
    tick(now) {
      verdict = own(now.farm?.turbines, asset.id);
      if (!file) patch(live, liveCard(site, now, asset));
    },
    async load() {
      const a = await getAsset(context, asset.id);
      fill(rest, period(context, a, verdict));
    },
  };
}
