// The report on an atlas. Names and groups are only ever set as text, and never reach plotly, which reads markup.

const percent = (share) => `${(100 * share).toFixed(share < 0.1 ? 1 : 0)} %`;
const modeName = (at) => `PC${at + 1} (${percent(data.modes[at].share)})`;
const mean = unpack(data.mean, Float32Array);
const steps = data.modes.map((mode) => unpack(mode.step, Float32Array));
// Okabe and Ito's colours, which people with a colour deficiency can tell apart.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#000000"];
const PLOT = { left: 70, right: 745, top: 12, bottom: 410 };

function remarks(specimen) {
  return [...(specimen.included ? [] : ["left out of the mean and the modes"]), ...specimen.doubts].join("; ");
}

function listSpecimens() {
  const doubted = data.specimens.filter((each) => each.doubts.length).length;
  element("headline").textContent = `An atlas of ${data.specimens.length} specimens`;
  element("summary").textContent = `The template was ${data.template}. ${doubted || "None"} ${doubted > 1 ? "are" : "is"} doubtful.`;
  for (const [name, why] of Object.entries(data.skipped)) add(element("skipped"), "p", {}, `Skipped ${name}: ${why}`);
  addPicture(data.meanPicture, "The mean", "");
  for (const each of data.specimens) {
    const confidence = each.confidence.toFixed(2);
    if (each.picture) addPicture(each.picture, `${each.name}, confidence ${confidence}`, remarks(each));
    const row = add(element("table"), "tr");
    const cells = [each.name, confidence, each.size.toPrecision(4), each.mirrored ? "yes" : "no", percent(each.lost)];
    for (const text of cells) add(row, "td", {}, text);
    add(row, "td", { class: "doubt" }, remarks(each));
  }
}

function addPicture(src, caption, doubt) {
  const figure = add(element("pictures"), "figure");
  add(figure, "img", { src, alt: caption });
  add(add(figure, "figcaption", {}, caption), "div", { class: "doubt" }, doubt);
}

// From a score to its place between two pixels, and round scores to mark there.
function axis(scores, from, to) {
  const margin = 0.05 * (Math.max(...scores) - Math.min(...scores)) || 1;
  const [low, high] = [Math.min(...scores) - margin, Math.max(...scores) + margin];
  const power = 10 ** Math.floor(Math.log10((high - low) / 7));
  const step = [1, 2, 5, 10].map((each) => each * power).find((each) => (high - low) / each <= 7) ?? 10 * power;
  const ticks = [];
  for (let at = Math.ceil(low / step); at * step <= high; at++) ticks.push(Number((at * step).toPrecision(6)));
  return { place: (score) => from + ((score - low) / (high - low)) * (to - from), ticks };
}

function drawScatter() {
  const [across, up, grouping] = ["across", "up", "column"].map((id) => element(id).selectedIndex);
  const svg = element("scatter");
  const x = axis(data.specimens.map((each) => each.scores[across]), PLOT.left, PLOT.right);
  const y = axis(data.specimens.map((each) => each.scores[up]), PLOT.bottom, PLOT.top);
  svg.replaceChildren();
  for (const tick of x.ticks) {
    add(svg, "path", { d: `M${x.place(tick)} ${PLOT.top}V${PLOT.bottom}`, stroke: tick ? "#eee" : "#bbb" });
    add(svg, "text", { x: x.place(tick), y: PLOT.bottom + 18, "text-anchor": "middle" }, tick);
  }
  for (const tick of y.ticks) {
    add(svg, "path", { d: `M${PLOT.left} ${y.place(tick)}H${PLOT.right}`, stroke: tick ? "#eee" : "#bbb" });
    add(svg, "text", { x: PLOT.left - 6, y: y.place(tick) + 4, "text-anchor": "end" }, tick);
  }
  add(svg, "text", { x: (PLOT.left + PLOT.right) / 2, y: PLOT.bottom + 42, "text-anchor": "middle" }, modeName(across));
  add(svg, "text", { transform: `translate(14 ${PLOT.bottom / 2}) rotate(-90)`, "text-anchor": "middle" }, modeName(up));
  const colours = drawLegend(grouping);
  for (const each of data.specimens) {
    const group = each.groups[grouping];
    const colour = colours.get(group) ?? (grouping < 0 ? COLOURS[0] : "#999");
    const place = { cx: x.place(each.scores[across]), cy: y.place(each.scores[up]), r: 5 };
    const dot = add(svg, "circle", { ...place, stroke: colour, "stroke-width": 2, fill: each.included ? colour : "#fff" });
    dot.onpointerenter = () => (element("pointed").textContent = [each.name, group, remarks(each)].filter(Boolean).join(", "));
  }
}

function drawLegend(grouping) {
  const groups = [...new Set(data.specimens.map((each) => each.groups[grouping]).filter(Boolean))].sort();
  const colours = new Map(groups.map((group, at) => [group, COLOURS[at] ?? `hsl(${137.5 * at} 65% ${35 + 15 * (at % 3)}%)`]));
  element("legend").replaceChildren();
  for (const [group, colour] of colours) {
    const entry = add(element("legend"), "span");
    add(entry, "span", { class: "swatch", style: `background: ${colour}` });
    entry.append(group);
  }
  return colours;
}

function drawMean() {
  const amounts = [...element("sliders").querySelectorAll("input")].map((slider) => Number(slider.value));
  const points = mean.map((value, at) => amounts.reduce((sum, amount, mode) => sum + amount * steps[mode][at], value));
  const values = unpack(data.deviations, Float32Array);
  const scale = { colorscale: "Viridis", cmin: 0, cmax: Math.max(...values) || 1, showscale: true, colorbar: { ticksuffix: " %", thickness: 14, len: 0.7 } };
  const faces = data.faces && unpack(data.faces, Int32Array);
  const trace = faces
    ? { type: "mesh3d", i: column(faces, 0), j: column(faces, 1), k: column(faces, 2), intensity: values, ...scale, lighting: { ambient: 0.6, facenormalsepsilon: 0, vertexnormalsepsilon: 0 } }
    : { type: "scatter3d", mode: "markers", marker: { size: 2, color: values, ...scale } };
  const reach = 1.2 * mean.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const hidden = { visible: false, range: [-reach, reach] };
  const camera = { eye: { x: 0.35, y: 0.3, z: 1.15 }, up: { x: 0, y: 1, z: 0 } };
  const scene = { xaxis: hidden, yaxis: { ...hidden }, zaxis: { ...hidden }, aspectmode: "cube", camera, dragmode: "orbit" };
  const placed = { ...trace, x: column(points, 0), y: column(points, 1), z: column(points, 2), hoverinfo: "skip" };
  const layout = { scene, margin: { l: 0, r: 0, t: 0, b: 0 }, uirevision: "kept" };
  return Plotly.react(element("mean"), [placed], layout, { displayModeBar: false, responsive: true });
}

function addControls() {
  data.modes.forEach((_, at) => {
    for (const id of ["across", "up"]) add(element(id), "option", {}, modeName(at));
    const label = add(element("sliders"), "label", {}, modeName(at));
    const slider = add(label, "input", { type: "range", min: -3, max: 3, step: 0.1, value: 0 });
    const shown = add(label, "output", {}, "0");
    slider.oninput = () => {
      shown.textContent = slider.value;
      drawMean();
    };
  });
  for (const title of data.columns) add(element("column"), "option", {}, title);
  element("colouring").hidden = !data.columns.length;
  element("up").selectedIndex = Math.min(1, data.modes.length - 1);
  for (const id of ["across", "up", "column"]) element(id).onchange = drawScatter;
}

listSpecimens();
addControls();
if (data.modes.length) drawScatter();
drawMean().then(() => (document.body.dataset.ready = "true"));
