// Where a turbine's energy went.

import { card, choice, empty, fill, gauge, h, table } from "./dom.js";
import { block, colour } from "./canvas.js";
import { around, chart, day, months, timeScale } from "./chart.js";
import { duration, energyText, percent, stamp, words } from "./format.js";

const inks = new Map(Object.entries({
  alarm: "red", downtime: "amber", curtailment: "blue", icing: "sky", underperformance: "pink", other_offline: "yellow", faulty_log: "grey", normal: "green",
}));

/** Kept from turbine to turbine once chosen. @type {boolean | undefined} */
let byMonth;

/** @param {number} time */
const month = (time) => months[new Date(time).getUTCMonth()];

/** @param {Period[]} periods @param {boolean} monthly */
function lossChart(periods, monthly) {
  const bars = periods.map((p) => {
    const start = new Date(p.start), losses = [...inks.keys()].flatMap((name) => p.losses?.find((l) => l.name === name && Number(l.lost_kwh) > 0) ?? []);
    const end = monthly ? Date.UTC(start.getUTCFullYear(), start.getUTCMonth() + 1) : +start + day;
    return { start: +start, end, losses, all: losses.reduce((sum, l) => sum + Number(l.lost_kwh), 0) };
  }).filter((bar, _, all) => bar.start >= Date.UTC(2000, 0) || all.length === 1); // not a day of an unset clock
  const most = Math.max(0, ...bars.map((b) => b.all)), unit = most >= 5000 ? 1000 : 1;
  if (!most) return empty("Nothing was lost.");
  const x = timeScale(Math.min(...bars.map((b) => b.start)), Math.max(...bars.map((b) => b.end)));
  if (monthly || bars.length <= 62) {
    x.ticks = bars.map(({ start, end }) => [(start + end) / 2, monthly ? `${month(start)} ${stamp(start, 4)}` : `${new Date(start).getUTCDate()} ${month(start)}`]);
  }
  return chart({
    x: { ...x, label: monthly ? "Month" : "Day (UTC)" }, y: around(`Lost (${unit === 1 ? "kWh" : "MWh"})`, [0, most / unit]),
    keys: [...inks].map(([name, ink]) => bars.some((b) => b.losses.some((l) => l.name === name)) && { text: words(name), colour: ink, shape: "band" }),
    draw(f) {
      for (const { start, end, losses } of bars) {
        const margin = (end - start) * Math.max(0.1, 0.5 - 0.1 * bars.length);
        losses.reduce((below, l) => {
          block(f, [start + margin, end - margin], [below, below + Number(l.lost_kwh) / unit], colour(inks.get(l.name) ?? "grey"));
          return below + Number(l.lost_kwh) / unit;
        }, 0);
      }
    },
    tip(time) {
      const bar = bars.find((b) => time >= b.start && time < b.end);
      return bar && [stamp(bar.start, monthly ? 7 : 10), ...bar.losses.map((l) => `${words(l.name)} ${energyText(l.lost_kwh)}`)].join("\n");
    },
  }).node;
}

/** @param {Turbine} t */
export function lossCards(t) {
  const rows = (t.losses ?? []).filter((l) => l.seconds > 0).sort((a, b) => (b.lost_kwh ?? 0) - (a.lost_kwh ?? 0)), most = rows[0]?.lost_kwh || 1;
  const alarms = [...t.alarm_losses ?? []].sort((a, b) => (b.lost_kwh ?? 0) - (a.lost_kwh ?? 0)).slice(0, 5);
  const plot = h("div"), monthly = byMonth ?? t.months.length > 2;
  /** @param {boolean} long */
  const draw = (long) => fill(plot, lossChart(long ? t.months : t.days, long));
  draw(monthly);
  return [
    card("Losses by category", "potential less actual energy", table(rows, [
      ["Category", "", (l) => words(l.name)],
      ["Time", "number", (l) => duration(l.seconds)],
      ["Lost", "number", (l) => energyText(l.lost_kwh)],
      ["Of potential (%)", "number", (l) => percent(l.loss, 2)],
      ["", "wide", (l) => Number(l.lost_kwh) > 0 && gauge([0, Number(l.lost_kwh) / most, inks.get(l.name) ?? "grey"])],
    ]), alarms.length > 0 && h("p", "soft small", `Costliest alarm codes: ${alarms.map((l) => `${l.name} (${energyText(l.lost_kwh)})`).join(", ")}`)),
    card("Losses in time", choice([[false, "By day"], [true, "By month"]], monthly, (long) => draw(byMonth = long)), plot),
  ];
}
