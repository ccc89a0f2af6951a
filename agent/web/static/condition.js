// How an asset and the site stand now, in a few words.

import { address, h, link, own, signs } from "./dom.js";
import { count, fixed, signed, stamp, words } from "./format.js";

const grave = ["no_data", "frozen_log", "alarm", "stopped", "icing_stop", "underperforming"];
const ordinary = ["waked"];
const maxLines = 6, maxNames = 5;

/** @param {string} flag @returns {Note} */
export function flagNote(flag) {
  return { level: grave.includes(flag) ? "bad" : ordinary.includes(flag) ? "idle" : "warn", text: words(flag) };
}

/** @param {Verdict | undefined} verdict @returns {Note} */
export function verdictNote(verdict) {
  if (!verdict) return { level: "idle", text: "No verdict" };
  return { level: verdict.state === "ok" ? "ok" : verdict.state === "underperforming" ? "bad" : "idle", text: words(verdict.state) };
}

/** @param {Verdict | undefined} verdict */
export function etaText(verdict) {
  return verdict?.eta === undefined ? "–" : `${signed(verdict.eta)} ± ${fixed(verdict.u, 1)}`;
}

/** A record, unless it is too old to speak for the present. @template {{start: string}} R @param {Site} site @param {Now} now @param {R | undefined} record */
function fresh(site, now, record) {
  if (!record || !now.live || !now.status?.time) return record;
  const age = (Date.parse(now.status.time) - Date.parse(record.start)) / 1000;
  return Math.abs(age) <= 4 * site.window + 300 ? record : undefined;
}

/** @param {Now} now @param {string} id @param {string} signal */
export function reading(now, id, signal) {
  return own(now.live, id)?.find((r) => r.signal === signal)?.value;
}

/**
 * The farm's wind in the last window, or without one the mean of the turbines' latest samples.
 * @param {Site} site @param {Now} now @returns {{speed?: number, from?: number, when: string}}
 */
export function wind(site, now) {
  const turbines = site.assets.filter((a) => a.kind === "turbine");
  const last = fresh(site, now, now.farm) ?? (!now.live && turbines.length === 1 ? own(now.windows, turbines[0].id) : undefined);
  if (last && (last.wind_direction !== undefined || !now.live)) return { speed: last.wind_speed, from: last.wind_direction, when: now.live ? "last window" : `${stamp(last.start)} UTC` };
  const [speeds, directions] = ["wind_speed", "wind_direction"].map((signal) => turbines.flatMap((a) => reading(now, a.id, signal) ?? []));
  const [east, north] = [Math.sin, Math.cos].map((part) => directions.reduce((sum, d) => sum + part(d * Math.PI / 180), 0));
  return {
    speed: speeds.length ? speeds.reduce((a, b) => a + b) / speeds.length : undefined,
    from: directions.length ? (Math.atan2(east, north) * 180 / Math.PI + 360) % 360 : undefined, when: "now",
  };
}

/** What is wrong with an asset, the worst first. @param {Site} site @param {Now} now @param {string} id @returns {Note[]} */
export function troubles(site, now, id) {
  if (!now.live) return [];
  /** @type {Note[]} */
  const notes = [];
  const sources = now.status?.sources?.filter((s) => s.asset === id) ?? [], alarm = reading(now, id, "alarm");
  const silent = sources.some((s) => !s.ok && s.last_error), bad = sources.flatMap((s) => Object.keys(s.tags ?? {}));
  if (silent) notes.push({ level: "bad", text: "No answer" });
  if (alarm) notes.push({ level: "bad", text: `Alarm ${alarm}` });
  if (bad.length) notes.push({ level: "warn", text: `${count(bad.length, "tag")} unread` });

  const last = fresh(site, now, own(now.windows, id)), flags = last?.flags ?? [];
  const first = Date.parse(last?.start ?? "") < Date.parse(now.status?.time ?? "") - 1000 * (now.status?.uptime ?? 0) + 2000; // its gap is the agent's start
  for (const flag of flags) {
    const gap = flag === "no_data" || flag === "low_coverage";
    const over = flag === "alarm" && alarm === 0 || gap && sources.length > 0 || flag === "stopped" && Number(reading(now, id, "power")) > 0;
    if (ordinary.includes(flag) || flag === "underperforming" || flag === "alarm" && alarm || gap && (silent || first || flags.includes("frozen_log"))) continue;
    notes.push(over ? { level: "warn", text: `${words(flag)} in the last window` } : flagNote(flag));
  }
  if (own(now.farm?.turbines, id)?.state === "underperforming") notes.push(flagNote("underperforming"));
  if (fresh(site, now, now.farm)?.missing?.includes(id)) notes.push({ level: "warn", text: "No summary from its agent" });
  return notes.sort((a, b) => Number(b.level === "bad") - Number(a.level === "bad"));
}

/** @param {Level} level @param {string} headline @param {Child[]} lines */
export function banner(level, headline, lines) {
  const shown = lines.length > maxLines ? [...lines.slice(0, maxLines - 1), `and ${lines.length - maxLines + 1} more`] : lines;
  return h("div", `banner ${level}`, h("b", "", signs[level]), h("div", "", h("strong", "", headline), h("ul", "", shown.map((line) => h("li", "", line)))));
}

/** The one thing to read first. @param {Site} site @param {Now} now */
export function siteBanner(site, now) {
  const sources = now.status?.sources ?? [], grim = (/** @type {{notes: Note[]}} */ a) => a.notes[0].level === "bad";
  const ailing = site.assets.map(({ id }) => ({ id, notes: troubles(site, now, id) })).filter((a) => a.notes.length);
  ailing.sort((a, b) => Number(grim(b)) - Number(grim(a)));
  // The faults of sources are told with their assets.
  const faults = (now.status?.faults ?? []).filter((f) =>
    !sources.some((s) => f.startsWith(`${s.asset}: `) || Object.keys(s.tags ?? {}).some((tag) => f.startsWith(`${s.asset} ${tag}: `))) && !/^and \d+ more$/.test(f));
  // Those that have the same to tell share a line.
  /** @type {Map<string, {ids: string[], text: string, why?: string | false}>} */
  const alike = new Map();
  for (const { id, notes } of ailing) {
    const v = own(now.farm?.turbines, id), weak = v?.state === "underperforming" && `η ${etaText(v)} %${v.cause ? `, looks like ${v.cause === "cap" ? "a cap" : v.cause}` : ""}`;
    const text = notes.map((n) => n.text).join(" · "), key = text + weak;
    const group = alike.get(key) ?? { ids: [], text, why: sources.find((s) => s.asset === id && !s.ok)?.last_error ?? weak };
    group.ids.push(id);
    alike.set(key, group);
  }
  const lines = [
    ...faults.map((f) => [link(address("health"), "Agent"), `: ${f}`]),
    ...[...alike.values()].map(({ ids, text, why }) => [
      ids.slice(0, maxNames).map((id, i) => [i > 0 && ", ", link(address("turbine", id), id)]), ids.length > maxNames && ` and ${ids.length - maxNames} more`,
      `: ${text}`, why && h("span", "soft", ` (${why})`),
    ]),
  ];
  if (lines.length) {
    const who = [ailing.length === 1 ? ailing[0].id : ailing.length > 1 && `${ailing.length} of ${site.assets.length} assets`, faults.length > 0 && "the agent"].filter(Boolean);
    const headline = `${who.join(" and ")} ${who.length > 1 || ailing.length > 1 ? "need" : "needs"} a look`;
    return banner(ailing.some(grim) || now.status?.store.mode !== "disk" ? "bad" : "warn", headline.replace(/^the/, "The"), lines);
  }
  if (sources.some((s) => !s.ok)) return banner("idle", "Starting", ["Waiting for the first answer from every controller."]);
  const latest = Object.values(now.windows).map((w) => w?.start ?? "").sort().pop() ?? now.farm?.start;
  if (!sources.length && !fresh(site, now, now.farm)) return banner("idle", "Waiting for other agents", ["No summaries have come in lately."]);
  const learning = Object.values(now.farm?.turbines ?? {}).filter((t) => t?.state === "learning").length;
  return banner("ok", "All is well", [[
    sources.length > 0 && `${count(sources.length, "source")} answering`,
    now.status?.uplink ? "broker connected" : "no broker configured",
    latest ? `last window ${stamp(latest).slice(11)} UTC` : "the first window is still open",
    learning > 0 && `${count(learning, "turbine")} still learning`,
  ].filter(Boolean).join(" · ")]);
}
