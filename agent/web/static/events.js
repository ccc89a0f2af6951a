// An asset's events, and the samples around each.

import { button, card, empty, fill, h, table } from "./dom.js";
import { band, line } from "./canvas.js";
import { around, chart, nearest, timeScale } from "./chart.js";
import { duration, energyText, fixed, labelled, plain, signed, stamp, words } from "./format.js";
import { getCapture, getPoints } from "./source.js";

const units = new Map(Object.entries({ wind_speed: "m/s", power: "kW", rotor_speed: "rpm", torque: "kN·m", pitch: "°" }));
const hour = 3600_000;

/** @param {AssetEvent} e */
function name(e) {
  return [words(e.name), e.code, e.step !== undefined && `by ${signed(e.step, 0)}${e.name === "north_shift" ? "°" : " s"}`, e.cause && `(${e.cause})`]
    .filter((part) => part || part === 0).join(" ");
}

/** One signal around the event's start. @param {string} label @param {Point[]} rows of time, least and greatest @param {Scale} x @param {number} start */
function trace(label, rows, x, start) {
  const known = rows.filter((row) => row[1] !== null).map((row) => row.map(Number));
  if (!known.length) return null;
  const steps = known.slice(1).map((row, i) => row[0] - known[i][0]).sort((a, b) => a - b), gap = 3 * (steps[steps.length >> 1] ?? 0);
  const y = around(label, known.flatMap((row) => row.slice(1)));
  return chart({
    x, y, height: 170,
    draw(f) {
      line(f, [[start, y.min], [start, y.max]], "red", { shape: "dashed", width: 1.25 });
      band(f, known, "blue", gap, 0.35);
      line(f, known.map(([time, low, high]) => [time, (low + high) / 2]), "blue", { width: 1.25, gap });
    },
    tip(at) {
      const [time, low, high] = nearest(known, at);
      return `${stamp(time, 19)}\n${plain(low)}${high > low ? ` to ${plain(high)}` : ""}`;
    },
  }).node;
}

/** @param {Context} context @param {string} asset @param {AssetEvent} e @returns {Promise<Child>} */
async function surroundings(context, asset, e) {
  const start = Date.parse(e.start), capture = await getCapture(context, asset, e.start);
  if (capture?.signals.some((s) => s.min.some((v) => v !== null))) {
    const from = Date.parse(capture.from), step = 1000 * capture.step, x = timeScale(from, from + step * capture.signals[0].min.length);
    return [
      h("div", "grid", capture.signals.map((s) => trace(labelled(s), s.min.map((low, i) => [from + i * step, low, s.max[i]]), x, start))),
      h("p", "soft small", `Fast samples: the least to the greatest in each ${capture.step} s. The dashed line is the event's start. On the box, `, h("code", "", "windedge export captures"), " gives every sample."),
    ];
  }
  const from = start - 3 * hour, to = start + Math.min(1000 * (e.seconds ?? 0), 240 * hour) + 3 * hour;
  const { columns, points } = await getPoints(context, { asset, of: "windows", days: context.days, from, to });
  if (!points.length) return empty("There are no samples and no windows of that time here.");
  return [
    h("div", "grid", columns.map((signal, i) => i > 0 && trace(labelled({ signal, unit: units.get(signal) }), points.map((p) => [p[0], p[i], p[i]]), timeScale(from, to), start))),
    h("p", "soft small", "There are no fast samples of this event here, so these are the windows' means. The dashed line is its start."),
  ];
}

/** @param {Context} context @param {string} asset @param {AssetEvent} e */
function openEvent(context, asset, e) {
  const body = h("div", "stack", empty("Reading…")), dialog = h("dialog"), close = button("button last", "Close", () => dialog.close());
  dialog.append(h("div", "card", h("div", "toolbar", h("h2", "", `${asset}: ${name(e)}`), h("span", "soft", `${stamp(e.start, 19)} UTC`), close), e.detail && h("p", "", e.detail), body));
  dialog.onclose = () => dialog.remove();
  dialog.onclick = (click) => click.target === dialog && dialog.close();
  context.stop.addEventListener("abort", () => dialog.close());
  document.body.append(dialog);
  dialog.showModal();
  surroundings(context, asset, e).then((plots) => fill(body, plots), (error) => fill(body, empty(`The samples could not be read: ${error.message}`)));
}

/** @param {Context} context @param {string} asset @param {Events} events */
export function eventsCard(context, asset, { totals, latest }) {
  if (!latest.length) return card("Events", "", empty("None in this period."));
  const all = totals.reduce((sum, t) => sum + t.count, 0);
  const list = table([...latest].reverse(), [
    ["Start (UTC)", "", (e) => stamp(e.start)],
    ["Event", "", (e) => button("link event", name(e), () => openEvent(context, asset, e))],
    ["Lasted", "number", (e) => (e.open ? "not ended" : duration(e.seconds))],
    ["Lost", "number wide", (e) => energyText(e.lost_kwh)],
  ]);
  list.style.maxHeight = "320px";
  return card("Events", `${all > latest.length ? `the last ${latest.length} of ${fixed(all)}` : all}; choose one to see its samples`, list);
}
