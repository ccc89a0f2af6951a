// The agent itself: sources, uplink, store and clock.

import { address, card, chip, empty, facts, fill, gauge, h, link, patch, table } from "./dom.js";
import { bytes, count, duration, fixed, percent, signed, stamp, words } from "./format.js";
import { file, getFarm, getNotices } from "./source.js";

const rateSpan = 30; // s over which a source's rate is measured

/** @param {number} rate */
const hertz = (rate) => String(Number(rate.toPrecision(rate < 100 ? 2 : 3)));

/** @param {SourceStatus} s @returns {Note} */
function sourceNote(s) {
  const bad = Object.keys(s.tags ?? {}).length;
  if (!s.polls) return { level: "idle", text: "Starting" };
  return !s.ok ? { level: "bad", text: "No answer" } : bad ? { level: "warn", text: `${count(bad, "tag")} unread` } : { level: "ok", text: "OK" };
}

/** @param {Status} status @param {Status} before */
function sourcesCard(status, before) {
  if (!status.sources) return card("Sources", "", empty(status.state === "online" ? "This agent polls nothing." : "The agent was not running."));
  const seconds = (status.uptime ?? 0) - (before.uptime ?? 0);
  const rows = status.sources.map((s, i) => {
    const old = before.sources?.[i], answered = old ? s.polls - s.failed - old.polls + old.failed : -1;
    return { ...s, rate: answered >= 0 && seconds >= Math.max(4, 2 * s.interval) ? answered / seconds : undefined };
  }).sort((a, b) => Number(sourceNote(a).level === "ok") - Number(sourceNote(b).level === "ok"));
  return card("Sources", `${rows.filter((s) => s.ok).length} of ${rows.length} answering`, table(rows, [
    ["Asset", "", (s) => link(address("turbine", s.asset), h("b", "", s.asset))],
    ["State", "", (s) => [chip(sourceNote(s)),
      s.last_error && h("p", "soft small", s.ok ? `Earlier: ${s.last_error}` : s.last_error),
      Object.entries(s.tags ?? {}).map(([tag, why]) => h("p", "soft small", `${tag}: ${why}`))]],
    ["Address", "wide", (s) => h("code", "", s.url)],
    ["Set rate (Hz)", "number wide", (s) => hertz(1 / s.interval)],
    ["Rate (Hz)", "number", (s) => (file ? "–" : s.rate === undefined ? "…" : hertz(s.rate))],
    ["Polls", "number wide", (s) => fixed(s.polls)],
    ["Failed", "number", (s) => fixed(s.failed)],
    ["Missed", "number wide", (s) => fixed(s.missed)],
    ["Last sample (UTC)", "number wide", (s) => (s.last_sample ? stamp(s.last_sample, 19) : "never")],
  ]));
}

/** @param {Status} status */
function uplinkCard({ uplink: u, store, time, state, offline_days: days }) {
  // The store stamps by the system's clock, which is not the agent's in a simulation.
  const age = [Date.parse(time ?? ""), file ? NaN : Date.now()].map((now) => (now - Date.parse(store.oldest_unsent ?? "")) / 1000).find((s) => s > -1) ?? -1;
  /** @type {Note} */
  const note = u ? { level: u.connected ? "ok" : "warn", text: u.connected ? "Connected" : "Not connected" } : { level: "idle", text: state === "online" ? "No broker" : "Stopped" };
  return card("Uplink", chip(note), facts([
    ["Broker", u?.broker && h("code", "", u.broker)],
    ["Since", u && Date.parse(u.since) > 0 && `${stamp(u.since, 19)} UTC`],
    ["Last error", u?.last_error],
    ["Sent", u && count(u.sent, "record")],
    ["Rejected", !!u?.set_aside_count && count(u.set_aside_count, "record")],
    ["Backlog", store.unsent ? count(store.unsent, "record") : "none"],
    ["Oldest", store.unsent > 0 && `${stamp(store.oldest_unsent, 19)} UTC${age > -1 ? `, ${duration(Math.ceil(age))} ago` : ""}`],
    ["Room for", !!days && `about ${days} days offline`],
  ]));
}

/** @param {Status} status */
function storeCard({ store }) {
  /** @param {Usage} u */
  const use = ({ used, quota }) => [`${bytes(used)} of ${bytes(quota)}`, gauge([0, used / quota, "blue"])];
  return card("Store", chip(store.mode === "disk" ? { level: "ok", text: "On disk" } : { level: "bad", text: "In memory only" }), facts([
    ["File", use({ used: store.file_size, quota: store.max_size })],
    ["Records", use(store.records)], ["Samples", use(store.raw)], ["Captures", use(store.captures)],
    ["Samples from", store.raw_from && `${stamp(store.raw_from)} UTC`],
  ]), h("p", "soft small", "Each part is a ring: when it is full, the oldest gives way."));
}

/** @param {Site} site @param {Status} status */
function agentCard(site, status) {
  const unset = status.faults?.some((f) => f.startsWith("clock:")), ahead = status.time && !file ? (Date.parse(status.time) - Date.now()) / 1000 : undefined;
  return card("Agent and clock", status.time && chip(unset ? { level: "bad", text: "Clock not set" } : { level: "ok", text: "Clock set" }), facts([
    ["Clock", status.time && `${stamp(status.time, 19)} UTC`],
    ["Against yours", ahead !== undefined && (Math.abs(ahead) < 3 ? "within 3 s" : `${duration(Math.abs(ahead))} ${ahead > 0 ? "ahead" : "behind"}`)],
    ["Name", site.agent], ["Version", status.version],
    ["Running for", status.state === "online" && duration(status.uptime ?? 0)],
    ["Stream", h("code", "", status.stream)], ["Records made", fixed(status.seq)],
  ]));
}

/** @param {Notices} notices */
function noticesCard({ events }) {
  return events.length > 0 && card("The agent's own events", "the latest first", table([...events].reverse(), [
    ["Time (UTC)", "", (e) => stamp(e.start)],
    ["Event", "", (e) => [words(e.name), e.state === "end" && `, ended after ${duration(e.seconds)}`, e.step !== undefined && ` by ${signed(e.step, 0)} s`,
      e.lost && `, records ${e.lost.from} to ${e.lost.to}`, e.detail && h("p", "soft small", e.detail)]],
  ]));
}

/** @param {Farm} farm */
function coverageCard({ turbines }) {
  /** @param {Digest} t @param {string} category */
  const share = (t, category) => percent((t.losses?.find((l) => l.name === category)?.seconds ?? 0) / t.production.seconds);
  return turbines.length > 0 && card("The data behind this report", "shares of each turbine's time", table(turbines, [
    ["Turbine", "", (t) => link(address("turbine", t.id), t.id)],
    ["From (UTC)", "wide", (t) => stamp(t.production.from)], ["To (UTC)", "wide", (t) => stamp(t.production.to)],
    ["No records (%)", "number", (t) => share(t, "unseen")],
    ["Missing or faulty (%)", "number", (t) => share(t, "faulty_log")],
    ["Valid for η (%)", "number", (t) => percent(t.production.valid_seconds / t.production.seconds)],
  ]));
}

/** @param {Context} context @returns {View} */
export function healthView(context) {
  const agent = h("div", "stack"), data = h("div", "stack");
  /** @type {Status[]} */
  let past = [];
  return {
    node: h("div", "view", agent, data),
    tick({ status }) {
      if (!status) return;
      const age = (/** @type {Status} */ s) => (status.uptime ?? 0) - (s.uptime ?? 0);
      const span = Math.max(rateSpan, ...(status.sources ?? []).map((s) => 10 * s.interval));
      past = [...past.filter((s, i) => age(s) >= 0 && age(past[i + 1] ?? status) < span), status].slice(-100);
      patch(agent,
        !!status.faults?.length && card("Faults", file && "when the report was made", status.faults.map((f) => h("p", "", f))),
        sourcesCard(status, past[0]), h("div", "grid three", uplinkCard(status), storeCard(status), agentCard(context.site, status)));
    },
    async load() {
      fill(data, noticesCard(await getNotices(context)), file && coverageCard(await getFarm(context)));
    },
  };
}
