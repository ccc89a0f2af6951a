// Where the data comes from: the agent's API, or what a report has in it.

import { own } from "./dom.js";
import { holds } from "./cloud.js";

const embedded = document.getElementById("report")?.textContent;

/** Set if this page is a file from `windedge report --html`. @type {ReportFile | undefined} */
export const file = embedded ? JSON.parse(embedded) : undefined;

const patience = 20_000; // ms

/** @typedef {Record<string, string | number>} Parameters */

/** @param {string} path @param {Parameters} parameters */
function url(path, parameters) {
  const query = new URLSearchParams(Object.entries(parameters).map(([name, value]) => [name, String(value)]));
  // Not the document's own address: fetch refuses one that has a password in it.
  return new URL(`api/${path}?${query}`, location.origin + location.pathname).href;
}

/**
 * Asks until the agent has worked the answer out.
 * @template T @param {string} path @param {Parameters} parameters @param {Context} [context] @returns {Promise<T>}
 */
async function ask(path, parameters, context) {
  try {
    for (;;) {
      const response = await fetch(url(path, parameters), { signal: AbortSignal.timeout(patience) });
      const isJSON = response.headers.get("Content-Type") === "application/json";
      const answer = isJSON ? await response.json() : { error: await response.text() };
      context?.stop.throwIfAborted();
      if (!response.ok) throw new Error(answer.error);
      if (response.status !== 202) return answer;
      context?.progress(answer.progress);
    }
  } finally {
    context?.progress();
  }
}

/** @returns {Promise<Site>} */
export async function getSite() {
  return file?.site ?? ask("site", {});
}

/** @param {string} [asset] whose every signal is wanted @returns {Promise<Now>} */
export async function getNow(asset) {
  return file?.now ?? ask("now", asset === undefined ? {} : { asset });
}

/** @param {Context} context @returns {Promise<Farm>} */
export async function getFarm(context) {
  return file?.farm ?? ask("farm", { days: context.days }, context);
}

/** @param {Context} context @returns {Promise<Notices>} */
export async function getNotices(context) {
  return file?.events ?? ask("events", {}, context);
}

/** @param {Context} context @param {string} asset @returns {Promise<Asset>} */
export async function getAsset(context, asset) {
  if (file) return own(file.assets, asset) ?? { id: asset, findings: [], recent: [] };
  return ask("asset", { asset, days: context.days }, context);
}

/** @param {Context} context @param {string} asset @param {string} start @returns {Promise<Capture | undefined>} */
export async function getCapture(context, asset, start) {
  return file ? own(own(file.captures, asset), start) : ask("capture", { asset, start }, context);
}

/** @param {PointQuery} query */
function pointParameters({ asset, of, days, region, from, to }) {
  /** @type {Parameters} */
  const parameters = { asset, of, days };
  if (from !== undefined) parameters.from = new Date(from).toISOString();
  if (to !== undefined) parameters.to = new Date(to).toISOString();
  if (!region) return parameters;
  const { x, y } = region.curve;
  return { ...parameters, x: x.signal, x_step: x.step, y: y.signal, y_step: y.step, polygon: region.polygon.join(",") };
}

/** @param {ReportFile} report @param {PointQuery} query @returns {Points} */
function embeddedPoints(report, { asset, of, region, from = -Infinity, to = Infinity }) {
  const all = of === "windows" ? own(report.points, asset) : undefined;
  const columns = all?.columns ?? [];
  const points = (all?.points ?? []).filter((p) => Number(p[0]) >= from && Number(p[0]) < to && (!region || holds(region, columns, p)));
  return { columns, count: points.length, points };
}

/** @param {Context} context @param {PointQuery} query @returns {Promise<Points>} */
export async function getPoints(context, query) {
  return file ? embeddedPoints(file, query) : ask("points", pointParameters(query), context);
}

let lastDownload = "";

/** The address of the points as CSV. @param {PointQuery} query */
export function downloadAddress(query) {
  if (!file) return url("points.csv", pointParameters(query));
  const { columns, points } = embeddedPoints(file, query);
  const rows = [columns, ...points.map(([time, ...values]) => [new Date(Number(time)).toISOString(), ...values])];
  URL.revokeObjectURL(lastDownload);
  lastDownload = URL.createObjectURL(new Blob(rows.map((row) => `${row.join(",")}\n`), { type: "text/csv" }));
  return lastDownload;
}
