// The pieces that views are made of. Whatever is given as a string stays text.

/**
 * @template {keyof HTMLElementTagNameMap} T
 * @param {T} tag
 * @param {string} classes
 * @param {Child[]} children
 */
export function h(tag, classes = "", ...children) {
  const node = document.createElement(tag);
  if (classes) node.className = classes;
  node.append(...flatten(children));
  return node;
}

/** @param {Child} child @returns {(Node | string)[]} */
function flatten(child) {
  if (Array.isArray(child)) return child.flatMap(flatten);
  return child ? [child] : [];
}

/** Replaces what a node holds, and keeps the places of its tables. @param {Element} parent @param {Child[]} children */
export function fill(parent, ...children) {
  const places = [...parent.querySelectorAll(".scroll")].map((node) => node.scrollTop);
  parent.replaceChildren(...flatten(children));
  parent.querySelectorAll(".scroll").forEach((node, i) => { node.scrollTop = places[i] ?? 0; });
}

/**
 * Is like fill, but changes only what differs, so that a click or a selection
 * survives. It carries over no listeners and no canvases.
 * @param {Node} parent @param {Child[]} children
 */
export function patch(parent, ...children) {
  const fresh = [...h("div", "", children).childNodes];
  fresh.forEach((node, i) => {
    const old = parent.childNodes[i];
    if (!old) parent.appendChild(node);
    else if (old.isEqualNode(node)) return;
    else if (old instanceof Element && old.cloneNode().isEqualNode(node.cloneNode())) patch(old, [...node.childNodes]);
    else old.replaceWith(node);
  });
  while (parent.childNodes.length > fresh.length) parent.lastChild?.remove();
}

/** A table's own entry. An asset may be called "constructor". @template T @param {Record<string, T> | undefined} table @param {string} key */
export function own(table, key) {
  return table && Object.hasOwn(table, key) ? table[key] : undefined;
}

/** @param {string} view @param {string} [id] */
export function address(view, id) {
  return id === undefined ? `#/${view}` : `#/${view}/${encodeURIComponent(id)}`;
}

/** @param {string} href @param {Child[]} children */
export function link(href, ...children) {
  return Object.assign(h("a", "", children), { href });
}

/** @param {string} classes @param {string} text @param {() => void} onclick */
export function button(classes, text, onclick) {
  return Object.assign(h("button", classes, text), { type: "button", onclick });
}

/**
 * A row of buttons of which one is pressed.
 * @template T @param {[T, string][]} options @param {T} chosen @param {(value: T) => void} choose
 */
export function choice(options, chosen, choose) {
  /** @param {T} value */
  const press = (value) => buttons.forEach((b, i) => b.setAttribute("aria-pressed", String(options[i][0] === value)));
  const buttons = options.map(([value, text]) => button("", text, () => { press(value); choose(value); }));
  press(chosen);
  return h("span", "choice", buttons);
}

/** @param {string} title @param {Child} note @param {Child[]} children */
export function card(title, note, ...children) {
  return h("section", "card", h("div", "head", h("h2", "", title), typeof note === "string" ? h("span", "soft small", note) : note), children);
}

/** @param {string} text */
export function empty(text) {
  return h("p", "empty", text);
}

export const signs = { ok: "✓", idle: "○", warn: "▲", bad: "✕" };

/** @param {Note} note */
export function chip({ level, text }) {
  return h("span", `chip ${level}`, level === "idle" ? text : `${signs[level]} ${text}`);
}

/** Large figures: each a name, a value, its unit and a remark. @param {(string[] | false | undefined)[]} figures */
export function tiles(figures) {
  return h("dl", "tiles", figures.map((f) =>
    f && h("div", "", h("dt", "", f[0]), h("dd", "", f[1], f[1] !== "–" && f[2] && (f[2] === "°" ? "°" : h("small", "", ` ${f[2]}`))), f[3] && h("dd", "", f[3].replace(" %", "\u00a0%")))));
}

/** @param {[string, Child][]} rows */
export function facts(rows) {
  return h("dl", "facts", rows.map(([name, value]) => value ? [h("dt", "", name), h("dd", "", value)] : null));
}

/**
 * Each column is a heading, its classes, and how to show a row. One that has
 * nothing to show is left out.
 * @template R @param {R[]} rows @param {[string, string, (row: R) => Child][]} columns
 */
export function table(rows, columns) {
  const cells = rows.map((row) => columns.map((c) => c[2](row)));
  const used = columns.map((_, i) => cells.some((row) => flatten(row[i]).some((cell) => cell !== "–")));
  return h("div", "scroll", h("table", "",
    h("thead", "", h("tr", "", columns.map((c, i) => used[i] && h("th", c[1], c[0])))),
    h("tbody", "", cells.map((row) => h("tr", "", row.map((cell, i) => used[i] && h("td", columns[i][1], cell)))))));
}

/** A bar with parts, each from and to a share of its length, in a colour of the style sheet. @param {[number, number, string][]} parts */
export function gauge(...parts) {
  /** @param {number} share */
  const within = (share) => 100 * Math.min(Math.max(share, 0), 1);
  return h("span", "gauge", parts.map(([from, to, colour]) => {
    const part = h("i");
    Object.assign(part.style, { left: `${within(from)}%`, width: `${within(to) - within(from)}%`, background: `var(--${colour})` });
    return part;
  }));
}
