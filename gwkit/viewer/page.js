// The interactive page. Names from files are only ever set as text, and never reach plotly, which reads markup.

const plot = element("plot");
const sides = data.sides.map(unpackSide);
const lineEnds = data.lines.map((ends) => rows(ends, Float32Array));
const lineConfidence = unpack(data.lineConfidence, Float32Array);
const unmatched = [...unpack(data.unmatched, Uint8Array)];
const pins = data.pins; // each a source and a target end, with their vertex and point
let picked = null;
let waiting = null; // the first end of a pin

function rows(text, Type) {
  const flat = unpack(text, Type);
  return Array.from({ length: flat.length / 3 }, (_, row) => [flat[3 * row], flat[3 * row + 1], flat[3 * row + 2]]);
}

function css(colour) {
  return `rgb(${colour.join(",")})`;
}

function unpackSide(packed) {
  const side = {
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
  side.text = side.points.map((_, row) => describe(side, row));
  return side;
}

function describe(side, row) {
  const own = `${side.role} vertex ${side.vertex[row]}`;
  if (side.partner[row] < 0) return `${own}: no partner`;
  const other = side.role === "source" ? "target" : "source";
  return `${own}: partner ${other} vertex ${side.partner[row]}, confidence ${side.confidence[row].toFixed(2)}`;
}

function placed(point, index) {
  return element("mode").value === "overlay" ? point : point.map((value, axis) => value + sides[index].shift[axis]);
}

function columns(points, names = "xyz") {
  return Object.fromEntries([...names].map((name, axis) => [name, points.map((point) => point && point[axis])]));
}

function shapeTrace(side, index) {
  const mode = element("mode").value;
  const least = mode === "overlay" ? 0 : Number(element("threshold").value);
  const colours = rows(side.colours[mode], Uint8Array)
    .map((own, row) => (side.confidence[row] < least ? unmatched : own))
    .map((own, row) => css(side.faces ? own : own.map((level) => Math.round((level * side.light[row]) / 255))));
  const trace = { ...columns(side.points.map((point) => placed(point, index))), text: side.text, hoverinfo: "text" };
  if (!side.faces) {
    const size = Array.from(side.radii, (radius) => Math.min(18, Math.max(5, 2.6 * radius * plot.clientHeight)));
    return { ...trace, type: "scatter3d", mode: "markers", marker: { color: colours, size, opacity: 1, line: { width: 0 } } };
  }
  const lighting = { ambient: 0.6, diffuse: 0.55, specular: 0.05, fresnel: 0, facenormalsepsilon: 0, vertexnormalsepsilon: 0 };
  const lightposition = { x: -3e4, y: 5e4, z: 1e5 };
  return { ...trace, ...columns(side.faces, "ijk"), type: "mesh3d", vertexcolor: colours, lighting, lightposition };
}

function linesTrace() {
  const sure = [...lineConfidence.keys()].filter((row) => lineConfidence[row] >= Number(element("threshold").value));
  const ends = sure.slice(0, Number(element("lines").value))
    .flatMap((row) => [placed(lineEnds[0][row], 0), placed(lineEnds[1][row], 1), null]);
  return { ...columns(ends), type: "scatter3d", mode: "lines", line: { color: "#666", width: 1.5 }, hoverinfo: "skip" };
}

function pickedEnds() {
  if (!picked || element("pinning").checked) return [];
  const { index, row } = picked;
  const own = placed(sides[index].points[row], index);
  return sides[index].partner[row] < 0 ? [own] : [own, placed(sides[index].partnerPoints[row], 1 - index)];
}

function pickedTrace() {
  const style = { marker: { color: "#000", size: 10 }, line: { color: "#000", width: 5 } };
  return { ...columns(pickedEnds()), ...style, type: "scatter3d", mode: "lines+markers", hoverinfo: "skip" };
}

function pinsTrace() {
  const ends = pins.flatMap((pin) => [...pin.map((end, index) => placed(end.point, index)), null]);
  if (waiting) ends.push(placed(waiting.point, waiting.index));
  const style = { marker: { color: "#0c0", size: 12, line: { color: "#000", width: 2 } }, line: { color: "#0a0", width: 4 } };
  return { ...columns(ends), ...style, type: "scatter3d", mode: "lines+markers", hoverinfo: "skip" };
}

// Equal ranges on all axes keep the proportions; the eye stands back just far enough to see both shapes.
function layout() {
  const corners = sides.flatMap((side, index) => side.box.map((corner) => placed(corner, index)));
  const [x, y, z] = Object.values(columns(corners)).map((values) => [Math.min(...values), Math.max(...values)]);
  const axis = ([low, high]) => ({ visible: false, showspikes: false, range: [(low + high) / 2 - 2, (low + high) / 2 + 2] });
  const tall = Math.max(y[1] - y[0], ((x[1] - x[0]) * plot.clientHeight) / plot.clientWidth, 0.1);
  const camera = { eye: { x: 0, y: 0.3 * tall, z: 1.3 * tall + (z[1] - z[0]) / 2 }, up: { x: 0, y: 1, z: 0 } };
  const scene = { xaxis: axis(x), yaxis: axis(y), zaxis: axis(z), aspectmode: "manual", aspectratio: { x: 4, y: 4, z: 4 } };
  const uirevision = element("mode").value === "overlay" ? "together" : "apart";
  const style = { margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false, hoverlabel: { bgcolor: "#fff" } };
  return { ...style, scene: { ...scene, camera, dragmode: "orbit" }, uirevision };
}

function showLegend() {
  const mode = element("mode").value;
  const { title, ends, ramp } = data.legends[mode];
  element("title").textContent = title;
  [element("low").textContent, element("high").textContent] = ends;
  element("scale").hidden = !ramp;
  element("no-partner").hidden = mode === "overlay";
  element("least").textContent = Number(element("threshold").value).toFixed(2);
  if (ramp) element("ramp").style.background = `linear-gradient(to right, ${rows(ramp, Uint8Array).map(css)})`;
}

function draw() {
  showLegend();
  const traces = [...sides.map(shapeTrace), linesTrace(), pickedTrace(), pinsTrace()];
  return Plotly.react(plot, traces, layout(), { responsive: true, displayModeBar: false });
}

function pick({ points: [{ curveNumber: index, pointNumber: row }] }) {
  // plotly repeats a click on every redraw while the button is down.
  if (index > 1 || (picked && picked.index === index && picked.row === row)) return;
  picked = { index, row };
  element("picked").textContent = sides[index].text[row];
  if (element("pinning").checked) pin({ index, vertex: sides[index].vertex[row], point: sides[index].points[row] });
  showMarks();
}

function pin(end) {
  if (waiting && waiting.index !== end.index) {
    pins.push(end.index ? [waiting, end] : [end, waiting]);
    waiting = null;
  } else {
    waiting = end;
  }
}

// A source vertex that was pinned twice keeps its later partner.
function pinnedPairs() {
  return [...new Map(pins.map((ends) => ends.map((end) => end.vertex)))];
}

function showMarks() {
  const count = pinnedPairs().length;
  const next = waiting ? `; now click the partner on the ${sides[1 - waiting.index].role}` : "";
  element("pin-count").textContent = `${count} pinned${next}`;
  element("undo").disabled = !count && !waiting;
  element("download").disabled = !count;
  const traces = [pickedTrace(), pinsTrace()];
  const update = Object.fromEntries([..."xyz"].map((axis) => [axis, traces.map((trace) => trace[axis])]));
  setTimeout(() => Plotly.restyle(plot, update, [3, 4]));
}

function undo() {
  if (!waiting) pins.pop();
  forgetClick();
}

function forgetClick() {
  picked = waiting = null;
  showMarks();
}

function download() {
  const table = new Blob([[["source", "target"], ...pinnedPairs()].join("\n") + "\n"], { type: "text/csv" });
  Object.assign(document.createElement("a"), { href: URL.createObjectURL(table), download: "pins.csv" }).click();
}

function start() {
  document.title = sides.map((side) => side.label).join(", ");
  element("headline").textContent = data.headline;
  element("doubts").textContent = data.doubts.join("; ");
  element("unmatched").style.background = css(unmatched);
  for (const { role, label, count, points } of sides) {
    element(role).textContent = label + (points.length < count ? ` (${points.length} of ${count} vertices shown)` : "");
  }
  for (const mode of Object.keys(data.legends)) element("mode").add(new Option(mode, mode, false, mode === data.mode));
  for (const id of ["mode", "lines", "threshold"]) element(id).addEventListener("change", draw);
  element("pinning").addEventListener("change", forgetClick);
  element("undo").addEventListener("click", undo);
  element("download").addEventListener("click", download);
  draw().then(() => {
    showMarks();
    plot.on("plotly_click", pick);
    document.body.dataset.ready = "true";
  });
}

start();
