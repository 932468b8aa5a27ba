// What every page's own script starts from.
"use strict";

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const unpack = (text, Type) => new Type(Uint8Array.from(atob(text), (char) => char.charCodeAt(0)).buffer);
const css = (colour) => `rgb(${colour.join()})`;
const gradient = (ramp) => `linear-gradient(to right, ${rows(ramp, Uint8Array).map(css)})`;

function rows(text, Type) {
  const flat = unpack(text, Type);
  return Array.from({ length: flat.length / 3 }, (_, row) => [flat[3 * row], flat[3 * row + 1], flat[3 * row + 2]]);
}

function add(parent, tag, attributes = {}, text = "") {
  const child = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  child.textContent = text;
  return parent.appendChild(child);
}

// The page's entry in the history outlasts a reload and Back. `data.digest` tells when the file has been replaced.
const remembered = () => (history.state?.digest === data.digest ? history.state : {});
const remember = (more) => history.replaceState({ ...remembered(), ...more, digest: data.digest }, "");

// The browser would restore a control only after the picture is drawn, so the page does that itself.
function keep(control, onChange) {
  const property = control.type === "checkbox" ? "checked" : "value";
  control.autocomplete = "off";
  control[property] = remembered()[control.id] ?? control[property];
  control.addEventListener("change", () => {
    remember({ [control.id]: control[property] });
    onChange();
  });
}
