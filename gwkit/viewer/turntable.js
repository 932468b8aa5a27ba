// Views of shapes that turn together, each about its own origin. plotly draws; pointer and keys are handled here.

const HALF_ANGLE = Math.tan(Math.PI / 8); // of plotly's camera, upwards
const EXTENT = 2; // beyond which plotly clips; a shape is about 1 across
const CLICK = 4; // pixels that a pointer may move and still click
const KEY_STEP = 20; // pixels of dragging that an arrow key stands for
const TURN = Math.PI / 360; // for each pixel
const VIEW_KEYS = "Arrows turn, Shift and arrows move, + and - zoom, 0 resets.";

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const plus = (a, b, times = 1) => a.map((value, axis) => value + times * b[axis]);
const columns = (list, names) => Object.fromEntries([...names].map((name, axis) => [name, list.map((row) => row[axis])]));

function shapeTrace({ points, faces }, colours, size) {
  const trace = { ...columns(points, "xyz"), hoverinfo: "skip" };
  if (!faces) return { ...trace, type: "scatter3d", mode: "markers", marker: { color: colours, size, opacity: 1, line: { width: 0 } } };
  const lighting = { ambient: 0.6, diffuse: 0.55, specular: 0.05, fresnel: 0, facenormalsepsilon: 0, vertexnormalsepsilon: 0 };
  return { ...trace, ...columns(faces, "ijk"), type: "mesh3d", vertexcolor: colours, lighting, lightposition: { x: -3e4, y: 5e4, z: 1e5 } };
}

class Turntable {
  // `radius` holds every shape however it is turned. `onPick` and `onHover` get a view's number and a pixel in it.
  constructor(views, radius, { yaw = 0, pitch = 0.23, onMove, onPick, onHover } = {}) {
    Object.assign(this, { views, radius, onMove, onPick, onHover, home: { yaw, pitch, zoom: 1, centre: [0, 0, 0] } });
    Object.assign(this, this.home);
    this.plots = views.map((view) => add(view, "div", { class: "plot" }));
    views.forEach((view, index) => this.listen(view, index));
    new ResizeObserver(() => this.resize()).observe(views[0]);
    element("reset").onclick = () => this.change(this.home);
  }

  get axes() {
    const [sy, cy, sp, cp] = [Math.sin(this.yaw), Math.cos(this.yaw), Math.sin(this.pitch), Math.cos(this.pitch)];
    return { right: [cy, 0, -sy], up: [-sy * sp, cp, -cy * sp], back: [sy * cp, sp, cy * cp] };
  }

  get distance() {
    const narrowest = HALF_ANGLE * Math.min(1, this.views[0].clientWidth / this.views[0].clientHeight);
    return (1.02 * this.radius) / Math.sin(Math.atan(narrowest)) / this.zoom;
  }

  // Pixels for each unit of length, at the centre.
  get scale() {
    return this.views[0].clientHeight / (2 * HALF_ANGLE * this.distance);
  }

  get camera() {
    const named = ([x, y, z]) => ({ x, y, z });
    return { eye: named(plus(this.centre, this.axes.back, this.distance)), center: named(this.centre), up: named(this.axes.up) };
  }

  // Each point's pixel in a view, and its distance from the eye.
  projected(points) {
    const { axes, distance, scale, centre } = this;
    const [x, y] = [this.views[0].clientWidth / 2, this.views[0].clientHeight / 2];
    return points.map((point) => {
      const arm = plus(point, centre, -1);
      const depth = distance - dot(arm, axes.back);
      const factor = depth > 0 ? (scale * distance) / depth : NaN;
      return [x + factor * dot(arm, axes.right), y - factor * dot(arm, axes.up), depth];
    });
  }

  // The row of the shape's vertex that is seen at a pixel, and its depth; or null.
  seenAt({ points, faces }, [x, y]) {
    const pixels = this.projected(points);
    const gap = (row) => Math.hypot(pixels[row][0] - x, pixels[row][1] - y);
    const side = (a, b) => (pixels[a][0] - x) * (pixels[b][1] - y) - (pixels[a][1] - y) * (pixels[b][0] - x);
    const covers = ([a, b, c]) => side(a, b) * side(b, c) >= 0 && side(a, b) * side(c, a) >= 0 && side(b, c) * side(c, a) >= 0;
    const least = (list, measure) => list.reduce((best, each) => (measure(each) < measure(best) ? each : best));
    const under = faces ? faces.filter(covers).map((face) => least(face, gap)) : [...points.keys()].filter((row) => gap(row) < 2 * CLICK);
    if (!under.length) return null;
    const row = least(under, (each) => pixels[each][2] + gap(each) / this.scale);
    return { row, depth: pixels[row][2] };
  }

  // A list of traces for each view.
  draw(traces) {
    const axis = () => ({ visible: false, range: [-EXTENT, EXTENT] });
    const aspectratio = { x: 2 * EXTENT, y: 2 * EXTENT, z: 2 * EXTENT };
    return Promise.all(traces.map((own, index) => {
      const scene = { xaxis: axis(), yaxis: axis(), zaxis: axis(), aspectmode: "manual", aspectratio, camera: this.camera, dragmode: "orbit" };
      const layout = { scene, ...this.size, margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false };
      return Plotly.react(this.plots[index], own, layout, { displayModeBar: false });
    })).then(() => this.onMove?.());
  }

  get size() {
    return { width: this.views[0].clientWidth, height: this.views[0].clientHeight };
  }

  resize() {
    for (const plot of this.plots) if (plot.data) Plotly.relayout(plot, this.size);
    this.change({});
  }

  change(state) {
    Object.assign(this, state);
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      for (const plot of this.plots) if (plot.data) Plotly.relayout(plot, { "scene.camera": this.camera });
      this.onMove?.();
    });
  }

  drag(x, y, moves) {
    const centre = plus(plus(this.centre, this.axes.right, -x / this.scale), this.axes.up, y / this.scale);
    this.change(moves ? { centre } : { yaw: this.yaw - x * TURN, pitch: this.pitch + y * TURN });
  }

  magnify(factor) {
    this.change({ zoom: Math.min(30, Math.max(0.3, this.zoom * factor)) });
  }

  listen(view, index) {
    const pointers = new Map();
    const pixel = (event) => [event.offsetX, event.offsetY];
    const spread = ([a, b] = pointers.values()) => Math.hypot(a[0] - b[0], a[1] - b[1]);
    let travelled = 0;
    Object.assign(view, { tabIndex: 0, role: "application", ariaDescription: VIEW_KEYS, oncontextmenu: () => false });
    view.onpointerdown = (event) => {
      view.setPointerCapture(event.pointerId);
      travelled = pointers.size || event.button ? Infinity : 0;
      pointers.set(event.pointerId, pixel(event));
    };
    view.onpointermove = (event) => {
      if (!pointers.has(event.pointerId)) return this.onHover?.(index, pixel(event));
      const [x, y] = plus(pixel(event), pointers.get(event.pointerId), -1);
      if (travelled < CLICK && (travelled = Math.hypot(x, y)) < CLICK) return;
      const before = pointers.size > 1 && spread();
      pointers.set(event.pointerId, pixel(event));
      if (before) this.magnify(spread() / before);
      this.drag(x / pointers.size, y / pointers.size, before || event.shiftKey || event.buttons > 1);
    };
    view.onpointerup = (event) => pointers.delete(event.pointerId) && travelled < CLICK && this.onPick?.(index, pixel(event));
    view.onpointercancel = (event) => pointers.delete(event.pointerId);
    view.onwheel = (event) => {
      event.preventDefault();
      this.magnify(Math.exp(-event.deltaY / 600));
    };
    view.onkeydown = (event) => {
      const arrow = (x, y) => () => this.drag(KEY_STEP * x, KEY_STEP * y, event.shiftKey);
      const action = {
        ArrowLeft: arrow(-1, 0), ArrowRight: arrow(1, 0), ArrowUp: arrow(0, -1), ArrowDown: arrow(0, 1),
        "+": () => this.magnify(1.2), "=": () => this.magnify(1.2), "-": () => this.magnify(1 / 1.2), 0: () => this.change(this.home),
        Enter: () => this.onPick?.(index, [view.clientWidth / 2, view.clientHeight / 2]),
      }[event.key];
      if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      action();
    };
  }
}
