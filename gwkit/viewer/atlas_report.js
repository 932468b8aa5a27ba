// The report on an atlas. Names and groups are only ever set as text, and never reach plotly, which reads markup.

const percent = (share) => `${(100 * share).toFixed(share < 0.1 ? 1 : 0)} %`;
const modeName = (at) => `PC${at + 1} (${percent(data.modes[at].share)})`;
const mean = { points: rows(data.mean, Float32Array), faces: data.faces && rows(data.faces, Int32Array) };
const steps = data.modes.map((mode) => rows(mode.step, Float32Array));
const radius = 1.1 * mean.points.reduce((most, point) => Math.max(most, Math.hypot(...point)), 0);
const turntable = new Turntable([element("mean")], radius, { yaw: 0.3 });
// Okabe and Ito's colours, which people with a colour deficiency can tell apart.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#000000"];
const MARGIN = { left: 66, right: 16, top: 10, bottom: 46 }; // of a chart, in pixels
const TICK_GAP = 60; // pixels, at least

function remarks(specimen) {
  return [...(specimen.included ? [] : ["left out of the mean and the modes"]), ...specimen.doubts].join("; ");
}

function listSpecimens() {
  const doubted = data.specimens.filter((each) => each.doubts.length).length;
  element("headline").textContent = `An atlas of ${data.specimens.length} specimens`;
  element("summary").textContent = `The template was ${data.template}. ${doubted || "None"} ${doubted > 1 ? "are" : "is"} doubtful.`;
  for (const [name, why] of Object.entries(data.skipped)) add(element("skipped"), "p", {}, `Skipped ${name}: ${why}`);
  addPicture("pictures", data.meanPicture, "The mean", "");
  for (const each of data.specimens) {
    const confidence = each.confidence.toFixed(2);
    if (each.picture) addPicture("pictures", each.picture, `${each.name}, confidence ${confidence}`, remarks(each));
    const row = add(element("table"), "tr");
    const cells = [each.name, confidence, each.size.toPrecision(4), each.mirrored ? "yes" : "no", percent(each.lost)];
    for (const text of cells) add(row, "td", {}, text);
    add(row, "td", { class: "doubt" }, remarks(each));
  }
}

function addPicture(id, src, caption, doubt) {
  const figure = add(element(id), "figure");
  add(figure, "img", { src, alt: caption });
  add(add(figure, "figcaption", {}, caption), "div", { class: "doubt" }, doubt);
}

function showShared() {
  const region = data.sharedPicture ? `the ${percent(data.shared)} of the mean's area that most specimens have` : "the whole mean";
  element("shared").textContent = `Sizes, distances, components and tests are taken on ${region}.`;
  if (data.sharedPicture) addPicture("shared-picture", data.sharedPicture, "Measured (blue), and lost in too many (grey)", "");
}

function listEffects() {
  for (const { title, count, explained, p, differs, test } of data.effects) {
    const row = add(element("effects"), "tr");
    for (const text of [title, ...(count ? [p.toPrecision(2), percent(explained), percent(differs), count] : ["", "", "", ""]), test]) add(row, "td", {}, text);
  }
}

// From a value to its place between two pixels, and round values to mark there.
function axis(values, from, to, leastStep = 0) {
  const margin = 0.05 * (Math.max(...values) - Math.min(...values)) || 1;
  const [low, high] = [Math.min(...values) - margin, Math.max(...values) + margin];
  const least = Math.max((high - low) * Math.min(TICK_GAP / Math.abs(to - from), 0.2), leastStep);
  const step = [1, 2, 5, 10].map((each) => each * 10 ** Math.floor(Math.log10(least))).find((each) => each >= least);
  const ticks = [];
  for (let at = Math.ceil(low / step); at * step <= high; at++) ticks.push(Number((at * step).toPrecision(6)));
  return { place: (value) => from + ((value - low) / (high - low)) * (to - from), ticks };
}

// Empties the chart, and draws axes that hold these values. It is in the page's pixels, so its text never shrinks.
function drawAxes(svg, [xs, ys], [across, up], leastStep) {
  const [right, bottom] = [svg.clientWidth - MARGIN.right, svg.clientHeight - MARGIN.bottom];
  const [x, y] = [axis(xs, MARGIN.left, right, leastStep), axis(ys, bottom, MARGIN.top)];
  svg.replaceChildren();
  for (const tick of x.ticks) {
    add(svg, "path", { d: `M${x.place(tick)} ${MARGIN.top}V${bottom}`, stroke: tick ? "#eee" : "#bbb" });
    add(svg, "text", { x: x.place(tick), y: bottom + 18, "text-anchor": "middle" }, tick);
  }
  for (const tick of y.ticks) {
    add(svg, "path", { d: `M${MARGIN.left} ${y.place(tick)}H${right}`, stroke: tick ? "#eee" : "#bbb" });
    add(svg, "text", { x: MARGIN.left - 6, y: y.place(tick) + 4, "text-anchor": "end" }, tick);
  }
  add(svg, "text", { x: (MARGIN.left + right) / 2, y: bottom + 40, "text-anchor": "middle" }, across);
  add(svg, "text", { transform: `translate(12 ${bottom / 2}) rotate(-90)`, "text-anchor": "middle" }, up);
  return (one, other) => [x.place(one), y.place(other)];
}

function drawScatter() {
  const [across, up, grouping] = ["across", "up", "column"].map((id) => element(id).selectedIndex);
  const scores = [across, up].map((mode) => data.specimens.map((each) => each.scores[mode]));
  const place = drawAxes(element("scatter"), scores, [across, up].map(modeName));
  const colours = drawLegend(grouping);
  for (const each of data.specimens) {
    const group = each.groups[grouping];
    const colour = colours.get(group) ?? (grouping < 0 ? COLOURS[0] : "#999");
    const [[cx, cy], name] = [place(each.scores[across], each.scores[up]), [each.name, group, remarks(each)].filter(Boolean).join(", ")];
    const style = { r: 5, stroke: colour, "stroke-width": 2, fill: each.included ? colour : "#fff" };
    const mark = add(element("scatter"), "circle", { cx, cy, ...style, tabindex: 0, role: "img", "aria-label": name });
    mark.onpointerenter = mark.onfocus = () => (element("pointed").textContent = name);
  }
}

function drawQuality() {
  Object.entries(data.quality).forEach(([name, values], at) => {
    const [svg, counts] = [element("quality").children[at], values.map((_, mode) => mode + 1)];
    const place = drawAxes(svg, [counts, [0, ...values]], ["modes", name], 1);
    const points = values.map((value, mode) => place(mode + 1, value));
    add(svg, "polyline", { points: points.join(" "), fill: "none", stroke: COLOURS[0], "stroke-width": 2 });
    for (const [cx, cy] of points) add(svg, "circle", { cx, cy, r: 2.5, fill: COLOURS[0] });
  });
}

function drawCharts() {
  drawScatter();
  drawQuality();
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
  const sliders = [...element("sliders").querySelectorAll("input")];
  const points = mean.points.map((point, at) => sliders.reduce((sum, { value }, mode) => plus(sum, steps[mode][at], value), point));
  const { colours, high, meaning } = data.maps[element("map").selectedIndex];
  for (const slider of sliders) slider.nextSibling.textContent = slider.value;
  [element("high").textContent, element("meaning").textContent] = [high, meaning];
  return turntable.draw([[shapeTrace({ ...mean, points }, rows(colours, Uint8Array).map(css), 2)]]);
}

function addControls() {
  const addOptions = (id, titles) => titles.forEach((title, value) => add(element(id), "option", { value }, title));
  const modes = data.modes.map((_, at) => modeName(at));
  modes.forEach((name, at) => {
    const label = add(element("sliders"), "label", {}, name);
    const slider = add(label, "input", { id: `mode${at}`, type: "range", min: -3, max: 3, step: 0.1, value: 0 });
    add(label, "output");
    keep(slider, drawMean);
    slider.oninput = drawMean;
  });
  addOptions("across", modes);
  addOptions("up", modes);
  addOptions("column", data.columns);
  addOptions("map", data.maps.map((map) => map.title));
  element("colouring").hidden = !data.columns.length;
  element("up").selectedIndex = Math.min(1, modes.length - 1);
  element("ramp").style.background = gradient(data.ramp);
  for (const id of ["across", "up", "column"]) keep(element(id), drawScatter);
  keep(element("map"), drawMean);
}

listSpecimens();
showShared();
listEffects();
addControls();
if (data.modes.length) new ResizeObserver(drawCharts).observe(element("quality"));
drawMean().then(() => (document.body.dataset.ready = "true"));
