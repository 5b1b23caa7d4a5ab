// Elements are built from nodes and strings alone, so that no text from the bus becomes markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

/** A column is [heading, item => content, class]. */
export function table(items, columns, emptyText, attributesOf = () => ({})) {
  if (items.length === 0) return html('p', {class: 'empty'}, emptyText);
  const headings = columns.map(([heading, , style]) =>
    html('th', style === 'number' ? {class: style} : {}, heading));
  const row = (item) => html('tr', attributesOf(item),
    columns.map(([, content, style = '']) => html('td', {class: style}, content(item))));
  return html('table', {}, html('thead', {}, html('tr', {}, headings)), html('tbody', {}, items.map(row)));
}

// Only what differs is touched, which keeps the selection, the focus and scroll positions.
function patch(parent, fresh) {
  fresh.forEach((node, place) => {
    const old = parent.childNodes[place];
    if (!old) parent.append(node);
    else if (!old.cloneNode().isEqualNode(node.cloneNode())) old.replaceWith(node);
    else if (!old.isEqualNode(node)) patch(old, [...node.childNodes]);
  });
  while (parent.childNodes.length > fresh.length) parent.lastChild.remove();
}

export function show(id, ...children) {
  patch(document.getElementById(id), [...html('div', {}, ...children).childNodes]);
}
