// The interactive page. Names from files are only ever set as text, and never reach plotly, which reads markup.

const PALE = [228, 228, 228]; // a partner below the least confidence
const sides = data.sides.map(unpackSide);
const views = [element("left"), element("right")];
const lineEnds = data.lines.map((ends) => rows(ends, Float32Array));
const lineConfidence = unpack(data.lineConfidence, Float32Array);
const [unmatched] = rows(data.unmatched, Uint8Array);
const turntable = new Turntable(views, data.radius, { onMove: drawMarks, onPick: pickAt, onHover: hoverAt });
const earlierPins = []; // for Undo
let pins = remembered().pins ?? data.pins; // each a source and a target end, with their vertex and point
let picked = null;
let waiting = null; // the first end of a pin

const isOverlay = () => element("mode").value === "overlay";
const leastConfidence = () => (isOverlay() ? 0 : Number(element("threshold").value));
const placed = (point, index) => plus(point, isOverlay() ? data.centre : sides[index].centre, -1);
const shown = (index) => ({ points: sides[index].points.map((point) => placed(point, index)), faces: sides[index].faces });

function unpackSide(packed) {
  return {
    ...packed,
    vertex: unpack(packed.vertex, Int32Array),
    partner: unpack(packed.partner, Int32Array),
    confidence: unpack(packed.confidence, Float32Array),
    points: rows(packed.points, Float32Array),
    partnerPoints: rows(packed.partnerPoints, Float32Array),
    faces: packed.faces && rows(packed.faces, Int32Array),
    light: packed.light && unpack(packed.light, Uint8Array),
    radii: packed.radii && unpack(packed.radii, Float32Array),
  };
}

function describe({ index, row }) {
  const side = sides[index];
  const own = `${side.role} vertex ${side.vertex[row]}`;
  if (side.partner[row] < 0) return `${own}: no partner`;
  return `${own}: partner ${sides[1 - index].role} vertex ${side.partner[row]}, confidence ${side.confidence[row].toFixed(2)}`;
}

function sideTrace(side, index) {
  const least = leastConfidence();
  const colours = rows(side.colours[element("mode").value], Uint8Array)
    .map((own, row) => (side.partner[row] >= 0 && side.confidence[row] < least ? PALE : own))
    .map((own, row) => css(side.faces ? own : own.map((level) => Math.round((level * side.light[row]) / 255))));
  const scale = turntable.scale / turntable.zoom;
  return shapeTrace(shown(index), colours, side.radii && Array.from(side.radii, (radius) => Math.min(18, Math.max(4, 2.4 * radius * scale))));
}

function showLegend() {
  const { title, ends, ramp } = data.legends[element("mode").value];
  element("title").textContent = title;
  [element("low").textContent, element("high").textContent] = ends;
  element("scale").hidden = !ramp;
  element("no-partner").hidden = isOverlay();
  element("unsure").hidden = !leastConfidence();
  element("least").textContent = leastConfidence().toFixed(2);
  element("lines").disabled = element("threshold").disabled = views[1].hidden = isOverlay();
  if (ramp) element("ramp").style.background = gradient(ramp);
}

function draw() {
  showLegend();
  const traces = sides.map(sideTrace);
  return turntable.draw(isOverlay() ? [traces] : traces.map((trace) => [trace]));
}

// Lines run from one view to the other, so they are drawn over both.
function drawMarks() {
  const marks = element("marks");
  const link = (ends, stroke, width, radius) => {
    const pixels = ends.flatMap((point, index) => {
      if (!point) return [];
      const [[x, y]] = turntable.projected([placed(point, index)]);
      return x >= 0 && x <= views[0].clientWidth ? [[x + (isOverlay() ? 0 : views[index].offsetLeft), y]] : [];
    });
    add(marks, "polyline", { points: pixels.join(" "), stroke, "stroke-width": width });
    if (radius) for (const [cx, cy] of pixels) add(marks, "circle", { cx, cy, r: radius, fill: stroke, stroke: "#fff" });
  };
  const ofSide = (index, own, other) => (index ? [other, own] : [own, other]);
  marks.replaceChildren();
  const sure = [...lineConfidence.keys()].filter((row) => !isOverlay() && lineConfidence[row] >= leastConfidence());
  for (const row of sure.slice(0, Number(element("lines").value))) link(lineEnds.map((ends) => ends[row]), "#5559", 0.8);
  for (const pin of pins) link(pin.map((end) => end.point), "#080", 2, 6);
  if (waiting) link(ofSide(waiting.index, waiting.point), "#080", 2, 6);
  if (picked && !element("pinning").checked) {
    const [{ points, partner, partnerPoints }, row] = [sides[picked.index], picked.row];
    link(ofSide(picked.index, points[row], partner[row] >= 0 && partnerPoints[row]), "#000", 2.5, 5);
  }
}

// In the overlay a click finds what is in front; but while a pin waits, the shape that it waits for.
function seenAt(view, pixel) {
  const indices = !isOverlay() ? [view] : waiting ? [1 - waiting.index] : [0, 1];
  const found = indices.map((index) => ({ index, ...turntable.seenAt(shown(index), pixel) })).filter((each) => "row" in each);
  return found.sort((one, other) => one.depth - other.depth)[0];
}

function hoverAt(view, pixel) {
  const found = seenAt(view, pixel);
  views[view].title = found ? describe(found) : "";
}

function pickAt(view, pixel) {
  const found = seenAt(view, pixel);
  if (found) pick(found);
}

function pickByNumber(index) {
  const { role, vertex } = sides[index];
  const number = element(`${role}-vertex`).valueAsNumber;
  if (vertex.includes(number)) pick({ index, row: vertex.indexOf(number) });
  else if (!Number.isNaN(number)) element("picked").textContent = `${role} vertex ${number} is not among those shown`;
}

function pick(found) {
  const { index, row } = (picked = found);
  const end = { index, vertex: sides[index].vertex[row], point: sides[index].points[row] };
  element("picked").textContent = describe(found);
  element(`${sides[index].role}-vertex`).value = end.vertex;
  if (element("pinning").checked && waiting && waiting.index !== index) {
    const pin = index ? [waiting, end] : [end, waiting];
    setPins([...pins.filter((each) => each !== waiting.replaces && each[0].vertex !== pin[0].vertex), pin]);
  } else if (element("pinning").checked) {
    waiting = end;
  }
  showPins();
}

function setPins(changed, undoable = true) {
  if (undoable) earlierPins.push(pins);
  [pins, waiting] = [changed, null];
  remember({ pins, unsaved: pins.length > 0 });
  showPins();
}

// The pin stays until its end has a new place.
function moveEnd(pin, index) {
  element("pinning").checked = true;
  waiting = { ...pin[1 - index], index: 1 - index, replaces: pin };
  showPins();
  views[isOverlay() ? 0 : index].focus();
}

function showPins() {
  const next = waiting ? `; now click the partner on the ${sides[1 - waiting.index].role}` : "";
  element("pins").replaceChildren();
  add(element("pins"), "span", { id: "pin-count" }, `${pins.length} pinned${next}`);
  for (const pin of [...pins].reverse()) {
    const entry = add(element("pins"), "span", { class: "pin" });
    const button = (text, title, onclick) => Object.assign(add(entry, "button", { title, "aria-label": title }, text), { onclick });
    pin.forEach(({ vertex }, index) => button(vertex, `Move the pin on ${sides[index].role} vertex ${vertex}`, () => moveEnd(pin, index)));
    button("×", `Remove the pin on source vertex ${pin[0].vertex}`, () => setPins(pins.filter((each) => each !== pin)));
  }
  element("undo").disabled = !earlierPins.length && !pins.length && !waiting;
  element("download").disabled = !pins.length;
  drawMarks();
}

function forgetClick() {
  picked = waiting = null;
  showPins();
}

function download() {
  const table = [["source", "target"], ...pins.map((pin) => pin.map((end) => end.vertex))].join("\n") + "\n";
  const href = URL.createObjectURL(new Blob([table], { type: "text/csv" }));
  remember({ unsaved: false });
  Object.assign(document.createElement("a"), { href, download: "pins.csv" }).click();
}

function start() {
  document.title = sides.map((side) => side.label).join(", ");
  for (const id of ["headline", "fit"]) element(id).textContent = data[id];
  element("doubts").textContent = data.doubts.join("; ");
  element("unmatched").style.background = css(unmatched);
  element("pale").style.background = css(PALE);
  sides.forEach(({ role, label, count, points }, index) => {
    element(role).textContent = label + (points.length < count ? ` (${points.length} of ${count} vertices shown)` : "");
    element(`${role}-vertex`).onchange = () => pickByNumber(index);
  });
  for (const mode of Object.keys(data.legends)) element("mode").add(new Option(mode, mode, false, mode === data.mode));
  for (const id of ["mode", "threshold"]) keep(element(id), draw);
  keep(element("lines"), drawMarks);
  keep(element("pinning"), forgetClick);
  element("undo").onclick = () => (waiting ? forgetClick() : setPins(earlierPins.pop() ?? pins.slice(0, -1), false));
  element("download").onclick = download;
  window.onbeforeunload = (event) => void (remembered().unsaved && event.preventDefault());
  showPins();
  draw().then(() => (document.body.dataset.ready = "true"));
}

start();
