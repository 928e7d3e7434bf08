// Building elements. Children that are strings become text, so nobody's words can become markup.

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child != null && child !== false));
  return made;
}

export function notice(kind, ...children) {
  return element("p", { className: `notice ${kind}` }, ...children);
}

export const byId = (id) => document.getElementById(id);
