// The page of a comparison. Names are only ever set as text, and never reach plotly, which reads markup.

const options = { displayModeBar: false, responsive: true };

function colours(text) {
  const bytes = unpack(text, Uint8Array);
  return Array.from({ length: bytes.length / 3 }, (_, at) => `rgb(${bytes.subarray(3 * at, 3 * at + 3).join()})`);
}

function writeFigures() {
  element("headline").textContent = data.headline;
  for (const doubt of data.doubts) add(element("doubts"), "p", {}, `Doubtful: ${doubt}`);
  for (const [name, value] of [...data.figures, ...data.regions.map((region) => ["", region])]) {
    const row = add(element("figures"), "tr");
    add(row, "th", {}, name);
    add(row, "td", {}, value);
  }
}

function drawScan() {
  const [points, faces] = [unpack(data.points, Float32Array), data.faces && unpack(data.faces, Int32Array)];
  const text = Array.from(unpack(data.deviation, Float32Array), (each) => (Number.isNaN(each) ? "none" : each.toPrecision(3)));
  const lighting = { ambient: 0.6, facenormalsepsilon: 0, vertexnormalsepsilon: 0 };
  const kind = faces
    ? { type: "mesh3d", i: column(faces, 0), j: column(faces, 1), k: column(faces, 2), vertexcolor: colours(data.colours), lighting }
    : { type: "scatter3d", mode: "markers", marker: { size: Math.min(8, 2 + 300 / Math.sqrt(text.length)), color: colours(data.colours) } };
  const trace = { ...kind, x: column(points, 0), y: column(points, 1), z: column(points, 2), text, hoverinfo: "text" };
  const hidden = () => ({ visible: false, showspikes: false, range: [-0.7, 0.7] });
  const camera = { eye: { x: 0.45, y: 0.55, z: 0.8 }, up: { x: 0, y: 1, z: 0 } };
  const scene = { xaxis: hidden(), yaxis: hidden(), zaxis: hidden(), aspectmode: "cube", camera, dragmode: "orbit" };
  return Plotly.newPlot(element("scan"), [trace], { scene, margin: { l: 0, r: 0, t: 0, b: 0 } }, options);
}

function drawHistogram() {
  const ramp = colours(data.ramp);
  const marker = { color: ramp, line: { color: "#888", width: 0.4 } };
  const bars = { type: "bar", x: data.histogram.centres, y: data.histogram.counts, marker, hovertemplate: "%{y:,} near %{x:.3g}<extra></extra>" };
  const bounds = data.tolerance === null ? [] : [-data.tolerance, data.tolerance];
  const layout = {
    xaxis: { range: [-data.limit, data.limit], fixedrange: true, zeroline: false },
    yaxis: { type: "log", dtick: 1, title: { text: "points" }, fixedrange: true },
    shapes: bounds.map((x) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { dash: "dash", width: 1 } })),
    bargap: 0,
    margin: { l: 56, r: 12, t: 8, b: 24, autoexpand: false },
  };
  element("scale").style.background = `linear-gradient(to right, ${ramp.join()})`;
  return Plotly.newPlot(element("histogram"), [bars], layout, options);
}

writeFigures();
Promise.all([drawScan(), drawHistogram()]).then(() => (document.body.dataset.ready = "true"));
