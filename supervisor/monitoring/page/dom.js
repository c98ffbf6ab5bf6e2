// Builds and updates the page. A string only ever becomes a text node, so users' text stays text.

import { plain } from "./words.js";

const SVG = "http://www.w3.org/2000/svg";
const SHAPES = ["svg", "rect", "title"];
const HANDLERS = /** @type {const} */ (["onclick", "oninput", "onsubmit"]);

/** @param {string} id */
export const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {Child} child @returns {Node[]} */
function nodes(child) {
  if (Array.isArray(child)) return child.flatMap(nodes);
  if (child instanceof Node) return [child];
  return child || child === 0 ? [new Text(String(child))] : [];
}

/** @param {string} tag @param {Record<string, unknown>} attributes @param {Child[]} children */
export function h(tag, attributes = {}, ...children) {
  const node = SHAPES.includes(tag) ? document.createElementNS(SVG, tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") Object.assign(node, { [name]: value });
    else if (value || value === 0) node.setAttribute(name, value === true ? "" : String(value));
  }
  node.append(...nodes(children));
  return node;
}

/**
 * Nodes are changed and not rebuilt, so that a press, the focus and typed text outlast an update.
 * One with another data-key is about something else, and a press must not carry over to it.
 * @param {Element} parent @param {Child[]} children
 */
export function render(parent, ...children) {
  const wanted = nodes(children);
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove();
  wanted.forEach((node, position) => {
    const old = parent.childNodes[position];
    if (!old) parent.append(node);
    else if (old.nodeName !== node.nodeName || keyOf(old) !== keyOf(node)) old.replaceWith(node);
    else if (node instanceof Element) update(/** @type {HTMLElement} */ (old), /** @type {HTMLElement} */ (node));
    else if (old.nodeValue !== node.nodeValue) old.nodeValue = node.nodeValue;
  });
}

/** @param {Node} node */
const keyOf = (node) => node instanceof Element && node.getAttribute("data-key");

/** @param {HTMLElement} old @param {HTMLElement} node */
function update(old, node) {
  for (const name of old.getAttributeNames()) if (!node.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of node.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  for (const name of HANDLERS) Object.assign(old, { [name]: node[name] });
  render(old, [...node.childNodes]);
}

/**
 * A heading that starts with # is that of a column of numbers. On a phone each row is a block, and each cell
 * has its heading beside it.
 * @param {string[]} headings @param {{key?: unknown, cells: Child[], class?: string | false}[]} rows
 */
export function table(headings, rows, ifEmpty = "") {
  if (!rows.length) return h("p", { class: "empty" }, ifEmpty);
  const labels = headings.map((heading) => heading.replace("#", ""));
  const styles = headings.map((heading) => heading.startsWith("#") && "number");
  const head = labels.map((label, column) => h("th", { class: styles[column] }, label));
  const body = rows.map(({ key, cells, ...attributes }) =>
    h(
      "tr",
      { "data-key": key, ...attributes },
      cells.map((content, column) => h("td", { class: styles[column], "data-label": labels[column] }, content)),
    ),
  );
  return h("div", { class: "table" }, h("table", {}, h("thead", {}, h("tr", {}, head)), h("tbody", {}, body)));
}

/** With the style for-line, for-orders or for-maintenance, only those who have that right see it.
 * @param {string} label @param {() => unknown} onclick */
export const button = (label, onclick, style = "") => h("button", { type: "button", class: style, onclick }, label);

/** @param {string} title @param {Child[]} content */
export const card = (title, ...content) => h("section", { class: "card" }, h("h2", {}, title), content);

/** @param {string} title @param {Child} value @param {Child} note */
export function figure(title, value, note, id = "") {
  return h("div", { class: "card" }, h("h2", {}, title), h("p", { id, class: "figure" }, value), h("p", {}, note));
}

/** @param {unknown} error */
export const messageOf = (error) => plain(error instanceof Error ? error.message : String(error));

/** @param {unknown} error */
export const errorText = (error) => h("p", { class: "error", role: "alert" }, messageOf(error));

/** @param {string} view @param {string} subject */
export const address = (view, subject) => `#${view}/${encodeURIComponent(subject)}`;

/** A name that leads to its view. @param {string} view @param {string} name */
export const link = (view, name) => h("a", { href: address(view, name) }, name);
