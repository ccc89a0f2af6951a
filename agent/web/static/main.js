// The frame of the page: which view is open, and keeping it up to date.

import { address, choice, fill, h, link, patch } from "./dom.js";
import { assetView } from "./asset.js";
import { banner, siteBanner } from "./condition.js";
import { farmView } from "./farm.js";
import { percent, stamp } from "./format.js";
import { healthView } from "./health.js";
import { file, getNow, getSite } from "./source.js";
import { statesView } from "./states.js";

const tickEvery = 2000, loadEvery = 15_000; // ms

/** @type {Map<string, {title: string, open(context: Context): View}>} */
const views = new Map([
  ["farm", { title: "Farm", open: farmView }],
  ["turbine", { title: "Turbine", open: assetView }],
  ["states", { title: "State curves", open: statesView }],
  ["health", { title: "Health", open: healthView }],
]);

/** @type {[number, string][]} */
const periods = [[1, "Today"], [7, "7 days"], [30, "30 days"], [365, "Year"], [3660, "All"]];

const title = h("h1"), tabs = h("nav"), clock = h("span"), notice = h("div"), toolbar = h("div", "toolbar");
const busy = h("span", "soft small"), stage = h("div"), main = h("main", "", notice, toolbar, stage);

/** @type {Site | undefined} */
let site;
/** @type {Now | undefined} */
let now;
/** @type {{view: View, context: Context, leave: AbortController, loading: boolean, loaded: number, seq?: number} | undefined} */
let open;
/** @type {string | undefined} */
let lastAsset;
let days = 30, siteRead = -Infinity;

function route() {
  if (!site) return;
  const turbines = site.assets.filter((a) => a.kind === "turbine");
  const [, asked, written] = location.hash.split("/"), id = new URLSearchParams(`id=${written?.replaceAll("&", "%26") ?? ""}`).get("id"); // never throws
  const name = views.has(asked) ? asked : turbines.length === 1 ? "turbine" : "farm";
  const choices = name === "states" ? turbines : name === "turbine" ? site.assets : [];
  const asset = choices.find((a) => a.id === id) ?? choices.find((a) => a.id === lastAsset) ??
    turbines.find((a) => a.polled && choices.includes(a)) ?? choices.at(0);
  lastAsset = asset?.id ?? lastAsset;

  document.title = `${asset?.id ?? views.get(name)?.title} · ${site.site} · windedge`;
  fill(title, h("span", "", "windedge"), site.site);
  patch(tabs, [...views].map(([key, view]) => {
    const tab = link(address(key), view.title);
    if (key === name) tab.setAttribute("aria-current", "page");
    return tab;
  }));
  const picker = h("select", "", choices.map((a) => new Option(a.id, a.id, false, a === asset)));
  picker.setAttribute("aria-label", "Asset");
  picker.onchange = () => { location.hash = address(name, picker.value); };
  const period = choice(periods, days, (value) => { days = value; route(); });
  period.classList.add("last");
  fill(toolbar, asset && picker, !file && name !== "health" && [busy, period]);

  open?.leave.abort();
  const leave = new AbortController();
  /** @type {Context} */
  const context = {
    site, asset, days, stop: leave.signal,
    progress(share) { busy.textContent = share === undefined ? "" : `Reading the store… ${percent(share, 0)} %`; },
  };
  const view = (views.get(name)?.open ?? farmView)(context);
  view.node.dataset.view = name;
  open = { view, context, leave, loading: false, loaded: -Infinity };
  stage.replaceChildren(view.node);
  if (now) show(now);
}

/** @param {Now} present */
function show(present) {
  if (!site || !open) return;
  if (!file) patch(notice, siteBanner(site, present));
  clock.textContent = file ? `${stamp(file.from, 10)} to ${stamp(file.to && Date.parse(file.to) - 1, 10)}` : `${stamp(present.status?.time, 19)} UTC`;
  open.view.tick?.(present);
  const seq = present.status?.seq ?? 0;
  if (!open.loading && open.seq !== seq && performance.now() - open.loaded > loadEvery) load(open, seq);
}

/** @param {NonNullable<typeof open>} shown @param {number} seq */
async function load(shown, seq) {
  shown.loading = true;
  try {
    await shown.view.load?.();
    shown.seq = seq;
    shown.view.node.dataset.loaded = "";
  } catch (error) {
    if (!shown.leave.signal.aborted) busy.textContent = `The figures could not be read: ${error instanceof Error ? error.message : error}`;
  }
  Object.assign(shown, { loading: false, loaded: performance.now() });
}

async function tick() {
  try {
    if (performance.now() - siteRead > loadEvery) { // a reload may have changed it
      const latest = await getSite(), changed = JSON.stringify(latest) !== JSON.stringify(site);
      [site, siteRead] = [latest, performance.now()];
      if (changed) route();
    }
    now = await getNow(open?.context.asset?.id);
  } catch (error) {
    const since = now?.status?.time ? `What is shown is from ${stamp(now.status.time, 19)} UTC. ` : "";
    patch(notice, banner("bad", "The agent does not answer", [`${since}Trying again.`, h("span", "soft", error instanceof Error ? error.message : "")]));
    main.className = "stale";
    siteRead = -Infinity;
    return;
  }
  main.className = "";
  show(now);
}

async function run() {
  for (;;) {
    if (!document.hidden || !now) await tick();
    if (file) return;
    await new Promise((resolve) => {
      wake = () => resolve(null);
      setTimeout(wake, tickEvery);
    });
  }
}

let wake = () => {};
clock.id = "clock";
notice.id = "banner";
notice.setAttribute("role", "status");
document.body.append(h("header", "", h("div", "", title, tabs, clock)), main);
addEventListener("hashchange", () => { route(); scrollTo(0, 0); wake(); });
document.addEventListener("visibilitychange", () => wake());
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", route);
run();
