// η over time: against the turbine's own curves, and against its neighbours.

import { card, empty, h } from "./dom.js";
import { band, line } from "./canvas.js";
import { around, chart, nearest, timeScale } from "./chart.js";
import { duration, fixed, signed, stamp } from "./format.js";

// In less wind than gives this share of rated power, η says little.
const leastLoad = 0.03;

/** An axis for bands of time, low and high, that a few wild ones do not stretch. @param {string} label @param {number[][]} rows @param {number[]} also */
function steady(label, rows, also) {
  const [lows, highs] = [1, 2].map((i) => rows.map((row) => row[i]).sort((a, b) => a - b)), skip = Math.floor(rows.length / 20);
  return around(label, [lows[skip], highs[rows.length - 1 - skip], ...also]);
}

/** @param {Asset} a @param {Turbine} t */
export function localEtaCard(a, t) {
  const [warranted, baseline] = [a.eta_warranted, a.eta_baseline].map((spans = []) => spans
    .filter((s) => s.expected_kwh >= leastLoad * (t.rated_power ?? 0) * Math.min(s.seconds / 3600, 24))
    .map((s) => [Date.parse(s.start) + 500 * s.seconds, 100 * (s.eta - s.scatter), 100 * (s.eta + s.scatter), 100 * s.eta, 1000 * s.seconds]));
  const banded = warranted.length ? warranted : baseline, all = [...warranted, ...baseline];
  if (!banded.length) {
    const why = t.production.valid_seconds ? "There is no curve to compare with yet: give a power curve, or let the baseline be learned." : "It takes a wind speed, and windows in which the turbine ran freely.";
    return card("η over time", "", empty(why));
  }
  const length = banded[0][4], times = all.map((row) => row[0]);
  /** @param {number[][]} rows */
  const etas = (rows) => rows.map((row) => [row[0], row[3]]);
  return card("η over time", `by its own anemometer, per ${duration(length / 1000).replace(/\.0 /, " ")} of free running`, chart({
    x: timeScale(Math.min(...times) - length / 2, Math.max(...times) + length / 2), y: steady("η (%)", banded, [95, 105, ...all.map((row) => row[3])]),
    keys: [
      warranted.length > 0 && { text: "Against the warranted curve", colour: "blue" }, baseline.length > 0 && { text: "Against its baseline", colour: "red", shape: "dashed" },
      { text: "± 1 σ of the windows", colour: "sky", shape: "haze" },
    ],
    draw(f) {
      band(f, banded.map((row) => row.slice(0, 3)), "sky", 3 * length, 0.3);
      line(f, [[0, 100], [2 * times[0], 100]], "grey", { width: 1 });
      line(f, etas(baseline), "red", { shape: "dashed", width: 1.25, gap: 3 * (baseline[0]?.[4] ?? 0) });
      line(f, etas(warranted), "blue", { gap: 3 * length });
    },
    tip(x) {
      const [time, low, , eta] = nearest(banded, x);
      return `${stamp(time - length / 2)}\nη ${fixed(eta, 1)} ± ${fixed(eta - low, 1)} %`;
    },
  }).node);
}

/** @param {Asset} a @param {Verdict} latest */
export function verdictCard(a, latest) {
  const title = "η against the neighbours";
  const rows = (a.verdicts ?? []).map(({ time, eta = 0, u = 0, state }) => [Date.parse(time), eta - u, eta + u, eta, Number(state === "underperforming")]);
  if (!rows.length) {
    return card(title, "", empty(latest.state === "learning" ? "Still learning how it stands to its neighbours. η and a verdict follow once it has a baseline." : "There was no verdict in this period."));
  }
  const times = rows.map((row) => row[0]), [first, last] = [Math.min(...times), Math.max(...times)], gap = 5 * (last - first) / rows.length;
  const pairs = a.neighbours?.pairs?.map((p) => `${p.reference} ${signed(p.eta)} ± ${fixed(p.u, 1)}`).join(" · ");
  return card(title, "each point sums up the days before it", chart({
    x: timeScale(first, last), y: steady("η (%)", rows, [-2, 2, ...rows.map((row) => row[3])]),
    keys: [{ text: "η", colour: "blue" }, { text: "± u, its standard uncertainty", colour: "sky", shape: "haze" }, rows.some((row) => row[4]) && { text: "Underperforming", colour: "red" }],
    draw(f) {
      band(f, rows.map((row) => row.slice(0, 3)), "sky", gap, 0.3);
      line(f, [[0, 0], [2 * last, 0]], "grey", { width: 1 });
      line(f, rows.map((row) => [row[0], row[3]]), "blue", { gap });
      line(f, rows.map((row) => [row[0], row[4] ? row[3] : null]), "red", { width: 3.5, gap });
    },
    tip(x) {
      const [time, low, , eta] = nearest(rows, x);
      return `${stamp(time)}\nη ${signed(eta)} ± ${fixed(eta - low, 1)} %`;
    },
  }).node, pairs && h("p", "soft small", `Pair by pair, in %: ${pairs}`));
}
