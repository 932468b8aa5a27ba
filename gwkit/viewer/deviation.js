// The page of a comparison. Names are only ever set as text, and never reach plotly, which reads markup.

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
  const scan = { points: rows(data.points, Float32Array), faces: data.faces && rows(data.faces, Int32Array) };
  const deviation = unpack(data.deviation, Float32Array);
  const name = (_, pixel) => {
    const value = deviation[turntable.seenAt(scan, pixel)?.row];
    if (value !== undefined) element("pointed").textContent = `Deviation: ${Number.isNaN(value) ? "none" : value.toPrecision(3)}`;
  };
  const radius = Math.min(0.9, scan.points.reduce((most, point) => Math.max(most, Math.hypot(...point)), 0.1));
  const turntable = new Turntable([element("scan")], radius, { yaw: 0.5, pitch: 0.55, onPick: name, onHover: name });
  const size = Math.min(8, 2 + 300 / Math.sqrt(deviation.length));
  return turntable.draw([[shapeTrace(scan, rows(data.colours, Uint8Array).map(css), size)]]);
}

function drawHistogram() {
  const ramp = rows(data.ramp, Uint8Array).map(css);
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
  element("scale").style.background = gradient(data.ramp);
  return Plotly.newPlot(element("histogram"), [bars], layout, { displayModeBar: false, responsive: true });
}

writeFigures();
Promise.all([drawScan(), drawHistogram()]).then(() => (document.body.dataset.ready = "true"));
