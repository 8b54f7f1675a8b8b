"use strict";

const element = (id) => document.getElementById(id);

// Appends an HTML element. Text only ever goes in as text.
function add(parent, tag, text = "") {
  return Object.assign(parent.appendChild(document.createElement(tag)), { textContent: text });
}

// Writes only what has changed, which keeps a selection and costs no layout.
function write(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

function legend(parent, entries) {
  const all = JSON.stringify(entries);
  if (parent.shown === all) return;
  parent.shown = all;
  parent.replaceChildren();
  for (const [symbol, fill, text] of entries) {
    const entry = add(parent, "span");
    add(entry, "i", symbol).style.color = fill;
    entry.append(text);
  }
}

const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

// The style sheet's colours, for the theme in force. Series tells groups, flows and classes apart.
const colour = {};
function readColours() {
  const style = getComputedStyle(document.documentElement);
  for (const name of ["blue", "sky", "orange", "red", "green", "pink", "ink", "grey", "line", "link", "paper", "wall"]) {
    colour[name] = style.getPropertyValue(`--${name}`).trim();
  }
}
const series = (i) => colour[["blue", "green", "pink", "sky", "red", "wall", "grey"][i % 7]];
