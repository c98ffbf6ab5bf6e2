// Builds and updates the page. A string only ever becomes a text node, so users' text stays text.

const SVG = "http://www.w3.org/2000/svg";
const SHAPES = ["svg", "rect", "title"];

export const element = (id) => document.getElementById(id);

function nodes(children) {
  const shown = children.flat(Infinity).filter((child) => child || child === 0);
  return shown.map((child) => (child instanceof Node ? child : new Text(child)));
}

export function h(tag, { onclick = null, ...attributes } = {}, ...children) {
  const node = SHAPES.includes(tag) ? document.createElementNS(SVG, tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value || value === 0) node.setAttribute(name, value === true ? "" : value);
  }
  node.onclick = onclick;
  node.append(...nodes(children));
  return node;
}

// Nodes are changed and not rebuilt, so that a press, the focus and selected text outlast an update.
// One with another data-key is about something else, and a press must not carry over to it.
export function render(parent, ...children) {
  const wanted = nodes(children);
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
  wanted.forEach((node, position) => {
    const old = parent.childNodes[position];
    if (!old) parent.append(node);
    else if (old.nodeName !== node.nodeName || old.dataset?.key !== node.dataset?.key) old.replaceWith(node);
    else if (node instanceof Element) update(old, node);
    else if (old.data !== node.data) old.data = node.data;
  });
}

function update(old, node) {
  for (const name of old.getAttributeNames()) if (!node.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of node.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  old.onclick = node.onclick;
  render(old, [...node.childNodes]);
}

// A heading that starts with # is that of a column of numbers.
export function table(headings, rows, ifEmpty) {
  if (!rows.length) return h("p", { class: "empty" }, ifEmpty);
  const cell = (tag, column, content) => h(tag, { class: headings[column].startsWith("#") && "number" }, content);
  const head = headings.map((heading, column) => cell("th", column, heading.replace("#", "")));
  const body = rows.map(({ key, cells, ...attributes }) =>
    h("tr", { "data-key": key, ...attributes }, cells.map((content, column) => cell("td", column, content))),
  );
  return h("div", { class: "table" }, h("table", {}, h("thead", {}, h("tr", {}, head)), h("tbody", {}, body)));
}

export const button = (label, onclick, style = "") => h("button", { type: "button", class: style, onclick }, label);
export const errorText = (error) => h("p", { class: "error", role: "alert" }, error.message);
