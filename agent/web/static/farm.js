// The farm: its map, the turbines ranked by η, and the period's figures.

import { address, card, chip, empty, fill, gauge, h, link, own, patch, table, tiles } from "./dom.js";
import { banner, etaText, reading, troubles, verdictNote, wind } from "./condition.js";
import { compass, count, energy, energyText, fixed, percent } from "./format.js";
import { farmMap } from "./map.js";
import { file, getFarm } from "./source.js";

/** @param {(number | undefined)[]} values @returns their sum, if any is known */
function total(values) {
  return values.some((v) => v !== undefined) ? values.reduce((sum, v) => Number(sum) + (v ?? 0), 0) : undefined;
}

/** @param {Finding[]} findings @param {boolean} named whether to say whose each is */
export function findingsCard(findings, named) {
  const items = findings.map((f) => h("li", "",
    h("b", "", f.lost_kwh === undefined ? h("span", "soft", "–") : energyText(f.lost_kwh)),
    h("div", "", h("p", "", named && [link(address("turbine", f.asset), h("b", "", f.asset)), " "], f.what), h("p", "soft small", `Check: ${f.check}`))));
  return card("Findings", items.length > 1 && "ranked by lost energy; two may count the same loss",
    items.length ? h("div", "scroll", h("ol", "findings", items)) : empty("Nothing in this period calls for a look."));
}

/** @param {Site} site @param {Now} now @param {Map<string, Digest>} digests */
function ranking(site, now, digests) {
  const rows = site.assets.filter((a) => a.kind === "turbine").map(({ id }) => {
    const local = digests.get(id)?.eta;
    return { id, verdict: own(now.farm?.turbines, id), local: local?.warranted ?? local?.baseline ?? local?.potential_power, notes: troubles(site, now, id) };
  });
  if (!rows.length) return empty("The configuration has no turbine.");
  const last = Number.MAX_VALUE;
  rows.sort((a, b) => (a.verdict?.eta ?? last) - (b.verdict?.eta ?? last) || b.notes.length - a.notes.length || (a.local ?? last) - (b.local ?? last));
  const reach = Math.max(3, ...rows.map(({ verdict: v }) => Math.abs(v?.eta ?? 0) + (v?.u ?? 0))), place = (/** @type {number} */ eta) => 0.5 + eta / reach / 2.1;
  const judged = rows.some((r) => r.verdict?.eta !== undefined), learning = rows.some((r) => r.verdict?.state === "learning");
  return [
    table(rows, [
      ["Turbine", "", (r) => link(address("turbine", r.id), h("b", "", r.id))],
      ["State", "", (r) => (r.notes.length ? r.notes.map(chip) : chip(verdictNote(r.verdict)))],
      ["η ± u (%)", "number", (r) => etaText(r.verdict)],
      ["", "wide", ({ verdict: v }) => v?.eta !== undefined &&
        gauge([place(v.eta - (v.u ?? 0)), place(v.eta + (v.u ?? 0)), v.state === "underperforming" ? "red" : "sky"], [0.5, 0.5, "ink"])],
      ["Own η (%)", judged ? "number wide" : "number", (r) => percent(r.local)],
      ["Power (kW)", "number wide", (r) => fixed(reading(now, r.id, "power"))],
      ["Wind (m/s)", "number wide", (r) => fixed(reading(now, r.id, "wind_speed"), 1)],
    ]),
    h("p", "soft small",
      !now.farm && (rows.length > 1 ? "Verdicts begin with the first window that two turbines have in common. " : "A verdict takes two turbines or more. "),
      judged && "η is power against what the neighbours say it should be, over up to 30 days; u is its standard uncertainty. ",
      learning && "A turbine that is learning gets no verdict against its neighbours until it has a baseline. ",
      rows.some((r) => r.local !== undefined) && h("span", judged ? "wide" : "", "Own η is against its power curve, by its own anemometer, over the period.")),
  ];
}

/** @param {Farm} farm */
function totals({ turbines }) {
  const made = total(turbines.map((t) => t.production.actual_kwh)), lost = total(turbines.map((t) => t.production.lost_kwh));
  const known = turbines.flatMap((t) => t.availability ?? []);
  return [
    ["Energy", ...energy(made), "in the period"],
    ["Lost", ...energy(lost), made && lost !== undefined ? `${percent(lost / (made + lost))} % of potential` : ""],
    ["Availability", percent(Number(total(known)) / known.length), "%", "of the time"],
  ];
}

/** @param {Site} site @param {Now} now */
function present(site, now) {
  const turbines = site.assets.filter((a) => a.kind === "turbine");
  const powers = turbines.map((a) => reading(now, a.id, "power")), power = total(powers), heard = powers.filter((p) => p !== undefined).length;
  const large = Math.abs(power ?? 0) >= 1e4, { speed, from, when } = wind(site, now);
  return [
    ["Power", large ? fixed(Number(power) / 1000, 1) : fixed(power), large ? "MW" : "kW", `now, ${heard} of ${count(turbines.length, "turbine")}`],
    ["Wind speed", fixed(speed, 1), "m/s", when],
    ["Wind from", fixed(from), "°", from === undefined ? when : `${compass(from)}, ${when}`],
  ];
}

/** @param {Farm} farm */
function productionCard({ turbines }) {
  const sorted = [...turbines].sort((a, b) => a.id.localeCompare(b.id, "en", { numeric: true }));
  const most = Math.max(0.01, ...turbines.map((t) => t.production.loss ?? 0));
  return card("Production", "in the period", turbines.length === 0 ? empty("No window has closed in this period.") : table(sorted, [
    ["Turbine", "", (t) => link(address("turbine", t.id), t.id)],
    ["Energy", "number", (t) => energyText(t.production.actual_kwh)],
    ["Lost", "number wide", (t) => energyText(t.production.lost_kwh)],
    ["Lost (%)", "number", (t) => percent(t.production.loss)],
    ["", "wide", (t) => t.production.loss !== undefined && gauge([0, t.production.loss / most, "amber"])],
    ["Available (%)", "number", (t) => percent(t.availability)],
  ]));
}

/** @param {Farm} farm @param {Now} now */
function reportBanner({ findings }, now) {
  const weak = Object.entries(now.farm?.turbines ?? {}).filter(([, t]) => t?.state === "underperforming");
  if (!findings.length && !weak.length) return banner("ok", "Nothing calls for a look", []);
  return banner(weak.length ? "bad" : "warn", weak.length ? `${count(weak.length, "turbine")} underperforming at the period's end` : `${count(findings.length, "finding")} in this period`,
    findings.slice(0, 3).map((f) => [link(address("turbine", f.asset), f.asset), ` ${f.what}`, f.lost_kwh !== undefined && `: ${energyText(f.lost_kwh)}`]));
}

/** @param {Context} context @returns {View} */
export function farmView(context) {
  const { site } = context, map = farmMap(site);
  const head = h("div", "stack"), figures = h("section", "card"), ranks = h("div", "stack"), period = h("div", "grid");
  /** @type {Farm} */
  let farm = { turbines: [], findings: [] };
  /** @type {Now} */
  let now = { windows: {} };

  /** @param {Now} latest */
  function tick(latest) {
    now = latest;
    patch(figures, tiles([...(file ? [] : present(site, now)), ...totals(farm)]));
    patch(ranks, ranking(site, now, new Map(farm.turbines.map((t) => [t.id, t]))));
    map.show(now);
  }
  return {
    node: h("div", "view", head, figures, h("div", "grid farm", map.node, card("Turbines", `by η, the weakest first${file ? "; at the period's end" : ""}`, ranks)), period),
    tick,
    async load() {
      farm = await getFarm(context);
      tick(now);
      fill(head, file && reportBanner(farm, now));
      fill(period, farm.turbines.length + farm.findings.length > 0 && findingsCard(farm.findings, true), productionCard(farm));
    },
  };
}
