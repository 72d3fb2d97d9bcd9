"use strict";
// The report's 3D viewer. It fills triangles itself, with a depth buffer, so it needs no WebGL.

// Everything is laid out on a sheet of this size, and scaled to the canvas.
const WIDTH = 1000, HEIGHT = 620, VIEW_WIDTH = 890;
const INK = "#21262e", RULE = "#d0d5db", STEPS = 65535;
const LIGHT = [-0.33, 0.6, 0.73];

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// The columns of a table of whole numbers, as `_packed` in scene.py wrote it.
async function unpack(text, count) {
  const deflated = new Blob([Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))]);
  const stream = deflated.stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const size = bytes.length / 3, rows = size / count;
  return Array.from({ length: count }, (_, column) => {
    const numbers = new Int32Array(rows);
    for (let row = 0, sum = 0; row < rows; row++) {
      const at = column * rows + row;
      const change = bytes[at] | (bytes[size + at] << 8) | (bytes[2 * size + at] << 16);
      numbers[row] = sum += (change >>> 1) ^ -(change & 1);
    }
    return numbers;
  });
}

async function loadMesh(packed, half) {
  const columns = await unpack(packed.points, 4);
  const places = half.map((side, axis) => Float32Array.from(columns[axis], (at) => side * (2 * at / STEPS - 1)));
  const mesh = { places, values: Float32Array.from(columns[3], (at) => at / STEPS) };
  if (packed.triangles) {
    mesh.corners = await unpack(packed.triangles, 3);
    mesh.normals = normalsOf(mesh);
  }
  return mesh;
}

function normalsOf({ places, corners: [first, second, third] }) {
  const normals = places.map((column) => new Float32Array(column.length));
  for (let axis = 0; axis < 3; axis++) {
    const u = places[(axis + 1) % 3], v = places[(axis + 2) % 3], sums = normals[axis];
    first.forEach((a, at) => {
      const b = second[at], c = third[at];
      const area = (u[b] - u[a]) * (v[c] - v[a]) - (v[b] - v[a]) * (u[c] - u[a]);
      sums[a] += area; sums[b] += area; sums[c] += area;
    });
  }
  return normals;
}

// A parallel view from a compass direction, which keeps the whole box in sight at zoom 1.
class Camera {
  constructor(half, azimuth, elevation, zoom) {
    const turn = azimuth * Math.PI / 180, tilt = elevation * Math.PI / 180;
    this.right = [-Math.cos(turn), Math.sin(turn), 0];
    this.up = [-Math.sin(turn) * Math.sin(tilt), -Math.cos(turn) * Math.sin(tilt), Math.cos(tilt)];
    this.toward = [Math.sin(turn) * Math.cos(tilt), Math.cos(turn) * Math.cos(tilt), Math.sin(tilt)];
    const reach = (direction) => dot(direction.map(Math.abs), half);
    this.scale = zoom * Math.min(355 / reach(this.right), 262 / reach(this.up));
    this.middle = [VIEW_WIDTH / 2 + 10, HEIGHT / 2 - 25];
  }

  onSheet(point) {
    return [this.middle[0] + this.scale * dot(point, this.right), this.middle[1] - this.scale * dot(point, this.up)];
  }
}

// The dot product of every row of three columns with a direction, times a factor, plus an offset.
function along([x, y, z], [a, b, c], factor = 1, offset = 0) {
  return x.map((_, at) => offset + factor * (a * x[at] + b * y[at] + c * z[at]));
}

class Raster {
  constructor(camera, density, bar) {
    Object.assign(this, { camera, density, bar });
    this.width = Math.round(VIEW_WIDTH * density);
    this.height = Math.round(HEIGHT * density);
    this.image = new ImageData(this.width, this.height);
    this.nearest = new Float32Array(this.width * this.height).fill(-Infinity);
  }

  project({ places }) {
    const { right, up, toward, scale, middle } = this.camera, size = scale * this.density;
    return [
      along(places, right, size, middle[0] * this.density - 0.5),
      along(places, up, -size, middle[1] * this.density - 0.5),
      along(places, toward),
    ];
  }

  // Colours are read against the bar, so only a bare shape gets much `shading`.
  surface(mesh, { shading, cut = null, contours = false }) {
    const { right, up, toward } = this.camera, [x, y, z] = mesh.normals;
    const light = right.map((_, axis) => dot([right[axis], up[axis], toward[axis]], LIGHT));
    const bright = along(mesh.normals, light).map(
      (lit, at) => 1 - shading + 1.1 * shading * Math.abs(lit) / (Math.hypot(x[at], y[at], z[at]) || 1));
    const front = cut ? along(mesh.places, cut, 1, cut[3]) : new Float32Array(x.length);
    const columns = [...this.project(mesh), mesh.values, bright, front], [a, b, c] = mesh.corners;
    for (let at = 0; at < a.length; at++) this.triangle(columns, a[at], b[at], c[at], contours);
  }

  triangle([x, y, z, values, bright, front], a, b, c, contours) {
    const xb = x[b] - x[a], yb = y[b] - y[a], xc = x[c] - x[a], yc = y[c] - y[a], area = xb * yc - xc * yb;
    if (area === 0 || (front[a] > 0 && front[b] > 0 && front[c] > 0)) return;
    const left = Math.max(Math.ceil(Math.min(x[a], x[b], x[c])), 0), right = Math.min(Math.max(x[a], x[b], x[c]), this.width - 1);
    const top = Math.max(Math.ceil(Math.min(y[a], y[b], y[c])), 0), bottom = Math.min(Math.max(y[a], y[b], y[c]), this.height - 1);
    const vb = values[b] - values[a], vc = values[c] - values[a];
    const across = (vb * yc - vc * yb) / area, down = (vc * xb - vb * xc) / area;
    const line = contours ? 0.45 * this.density * Math.sqrt(across * across + down * down) : 0;
    const { places, colours } = this.bar, first = places[0], step = places[1] - first;
    for (let row = top; row <= bottom; row++) {
      for (let column = left; column <= right; column++) {
        const dx = column - x[a], dy = row - y[a];
        const q = (dx * yc - dy * xc) / area, r = (dy * xb - dx * yb) / area, p = 1 - q - r;
        if (p < -1e-4 || q < -1e-4 || r < -1e-4) continue;
        const pixel = row * this.width + column, depth = p * z[a] + q * z[b] + r * z[c];
        if (depth <= this.nearest[pixel] || p * front[a] + q * front[b] + r * front[c] > 0) continue;
        const value = values[a] + q * vb + r * vc, tick = first + step * Math.round((value - first) / step);
        const white = Math.abs(value - tick) < line && tick > 0.01 && tick < 0.99 ? 0.7 : 0;
        const shade = (1 - white) * (p * bright[a] + q * bright[b] + r * bright[c]);
        this.put(pixel, depth, colours[clamp(Math.round(255 * value), 0, 255)], shade, 255 * white);
      }
    }
  }

  put(pixel, depth, colour, shade, lift) {
    const data = this.image.data, at = 4 * pixel;
    this.nearest[pixel] = depth;
    data[at] = lift + shade * colour[0];
    data[at + 1] = lift + shade * colour[1];
    data[at + 2] = lift + shade * colour[2];
    data[at + 3] = 255;
  }

  // Balls with a dark rim, or a light one if they are dark, to stand out from a surface of their own colour.
  samples(mesh) {
    const [x, y, z] = this.project(mesh), size = this.camera.scale * this.density;
    const radius = this.density * clamp(125 / Math.sqrt(x.length), 1.8, 4.5), reach = Math.ceil(radius);
    mesh.values.forEach((value, at) => {
      const colour = value < 0 ? [70, 70, 70] : this.bar.colours[Math.round(255 * value)];
      const middle = Math.round(x[at]), centre = Math.round(y[at]);
      for (let row = Math.max(centre - reach, 0); row <= Math.min(centre + reach, this.height - 1); row++) {
        for (let column = Math.max(middle - reach, 0); column <= Math.min(middle + reach, this.width - 1); column++) {
          const out = ((column - x[at]) ** 2 + (row - y[at]) ** 2) / radius ** 2, pixel = row * this.width + column;
          const depth = z[at] + (2 - out) * radius / size;
          if (out > 1 || depth <= this.nearest[pixel]) continue;
          this.put(pixel, depth, colour, out > 0.65 ? 0.3 : 1, out > 0.65 && value < 0.3 ? 150 : 0);
        }
      }
    });
  }
}

function stroke(pen, colour, ...points) {
  pen.beginPath();
  points.forEach((point) => pen.lineTo(...point));
  pen.strokeStyle = colour;
  pen.stroke();
}

function write(pen, text, [x, y], size, align = "center", angle = 0) {
  pen.save();
  pen.translate(x, y);
  pen.rotate(angle);
  Object.assign(pen, { font: `${size}px system-ui, sans-serif`, fillStyle: INK, textAlign: align, textBaseline: "middle" });
  pen.fillText(text, 0, 0, 0.8 * HEIGHT);
  pen.restore();
}

// Rules on the three far sides of the box. A meridian may meet two sides at different places.
function drawWalls(pen, camera, { half, axes }) {
  const [x, y, z] = half, far = camera.toward.map((part, axis) => (part > 0 ? -1 : 1) * half[axis]);
  const rule = (...points) => points.flat().includes(null) || stroke(pen, RULE, ...points.map((at) => camera.onSheet(at)));
  for (const [low, high] of [...axes[0].places, [-x, -x], [x, x]]) {
    rule([low, -y, far[2]], [high, y, far[2]]);
    rule(...[-z, z].map((height) => [far[1] > 0 ? high : low, far[1], height]));
  }
  for (const [low, high] of [...axes[1].places, [-y, -y], [y, y]]) {
    rule([-x, low, far[2]], [x, high, far[2]]);
    rule(...[-z, z].map((height) => [far[0], far[0] > 0 ? high : low, height]));
  }
  for (const [height] of [...axes[2].places, [-z], [z]]) {
    rule([-far[0], far[1], height], [far[0], far[1], height], [far[0], -far[1], height]);
  }
}

function drawAxes(pen, camera, { half, axes }) {
  const near = camera.toward.map((part) => (part > 0 ? 1 : -1)), left = camera.right.map((part) => (part > 0 ? -1 : 1));
  const edges = [[0, near[1], -near[2]], [near[0], 0, -near[2]], [left[0], left[1], 0]], taken = [];
  for (const index of [2, 0, 1]) {
    const edge = edges[index], side = Number(index < 2 && edge[1 - index] > 0);
    const at = (place) => camera.onSheet(edge.map((sign, axis) => (axis === index ? place : sign * half[axis])));
    const ticks = axes[index].places.flatMap((pair, tick) => (pair[side] === null ? [] : [[at(pair[side]), axes[index].labels[tick]]]));
    drawAxis(pen, camera.middle, at(-half[index]), at(half[index]), axes[index].title, ticks, taken);
  }
}

// `taken` gathers the boxes of the labels drawn so far; a label that would touch one gives way.
function drawAxis(pen, middle, start, end, title, ticks, taken) {
  const dx = end[0] - start[0], dy = end[1] - start[1], length = Math.hypot(dx, dy);
  if (length < 25) return;
  const sign = dy * (start[0] - middle[0]) - dx * (start[1] - middle[1]) < 0 ? -1 : 1;
  const out = [sign * dy / length, -sign * dx / length];
  const beside = ([x, y], distance) => [x + distance * out[0], y + distance * out[1]];
  pen.font = "13px system-ui, sans-serif";
  const width = Math.max(0, ...ticks.map(([, label]) => pen.measureText(label).width));
  const depth = Math.abs(out[0]) * width + Math.abs(out[1]) * 13;
  stroke(pen, INK, start, end);
  for (const [foot, label] of ticks) {
    const [x, y] = beside(foot, 9 + depth / 2);
    stroke(pen, INK, foot, beside(foot, 5));
    if (taken.some((box) => Math.abs(box.x - x) < (box.width + width) / 2 + 5 && Math.abs(box.y - y) < 15)) continue;
    taken.push({ x, y, width });
    write(pen, label, [x, y], 13);
  }
  const angle = Math.abs(dx) < 1e-6 ? -Math.PI / 2 : Math.atan(dy / dx);
  write(pen, title, beside([start[0] + dx / 2, start[1] + dy / 2], depth + 25), 15, "center", angle);
}

function drawBar(pen, { colours, places, labels, title }) {
  const left = VIEW_WIDTH + 28, top = 110, height = HEIGHT - 2 * top;
  const ramp = pen.createLinearGradient(0, top + height, 0, top);
  colours.forEach((colour, at) => ramp.addColorStop(at / 255, `rgb(${colour})`));
  pen.clearRect(VIEW_WIDTH, 0, WIDTH, HEIGHT);
  pen.fillStyle = ramp;
  pen.fillRect(left, top, 16, height);
  places.forEach((place, tick) => {
    const y = top + height * (1 - place);
    stroke(pen, INK, [left + 16, y], [left + 20, y]);
    write(pen, labels[tick], [left + 23, y], Math.min(13, 90 / labels[tick].length), "left");
  });
  write(pen, title, [left - 14, HEIGHT / 2], 15, "center", -Math.PI / 2);
}

class Viewer {
  constructor(figure, scene, meshes) {
    Object.assign(this, { scene, meshes, canvas: figure.querySelector("canvas") });
    this.control = (name) => figure.querySelector(`[name=${name}]`);
    figure.addEventListener("input", () => this.redraw());
    figure.querySelector("button").addEventListener("click", () => this.reset());
    this.canvas.addEventListener("pointerdown", (event) => this.grab(event));
    this.canvas.addEventListener("keydown", (event) => {
      const move = { ArrowLeft: [-25, 0], ArrowRight: [25, 0], ArrowUp: [0, -25], ArrowDown: [0, 25] }[event.key];
      if (!move) return;
      event.preventDefault();
      this.turn(...move);
    });
    this.reset();
  }

  reset() {
    Object.assign(this, { azimuth: this.scene.azimuth, elevation: 27 });
    this.control("zoom").value = 1;
    this.draw(2);
  }

  grab(last) {
    this.canvas.setPointerCapture(last.pointerId);
    this.canvas.onpointermove = (event) => {
      this.turn(event.clientX - last.clientX, event.clientY - last.clientY);
      last = event;
    };
    this.canvas.onlostpointercapture = () => { this.canvas.onpointermove = null; };
  }

  turn(across, down) {
    this.azimuth += 0.4 * across;
    this.elevation = clamp(this.elevation + 0.4 * down, -89, 89);
    this.redraw();
  }

  // Coarsely while it moves, and finely once it rests.
  redraw() {
    cancelAnimationFrame(this.frame);
    clearTimeout(this.rest);
    this.frame = requestAnimationFrame(() => {
      this.draw(1);
      this.rest = setTimeout(() => this.draw(2), 200);
    });
  }

  draw(density) {
    const { scene, canvas } = this, pen = canvas.getContext("2d"), sheet = document.createElement("canvas");
    const camera = new Camera(scene.half, this.azimuth, this.elevation, Number(this.control("zoom").value));
    const raster = new Raster(camera, density, scene.bar), surface = this.fill(raster);
    Object.assign(sheet, { width: raster.width, height: raster.height }).getContext("2d").putImageData(raster.image, 0, 0);
    Object.assign(canvas, { width: WIDTH * density, height: HEIGHT * density });
    pen.scale(density, density);
    drawWalls(pen, camera, scene);
    pen.drawImage(sheet, 0, 0, VIEW_WIDTH, HEIGHT);
    drawAxes(pen, camera, scene);
    drawBar(pen, scene.bar);
    const notes = surface ? [scene.note, `Isosurface at ${surface.label}`] : [scene.note];
    write(pen, notes.join("   ·   "), [12, HEIGHT - 13], 13, "left");
  }

  // Draws what the controls ask for, and gives the isosurface among it.
  fill(raster) {
    const { skin, face, samples, isosurfaces } = this.meshes;
    const view = this.control("view").value;
    if (view === "whole") raster.surface(skin, { shading: 0.3, contours: true });
    if (view === "cut") {
      raster.surface(skin, { shading: 0.3, contours: true, cut: this.scene.cut });
      raster.surface(face, { shading: 0.12, contours: true });
    }
    if (view in isosurfaces) raster.surface(isosurfaces[view], { shading: 0.65 });
    if (this.control("samples").checked) raster.samples(samples);
    return this.scene.isosurfaces[view];
  }
}

async function show(figure) {
  const scene = JSON.parse(figure.querySelector("script").textContent);
  const packed = [scene.skin, scene.face, scene.samples, ...scene.isosurfaces];
  const [skin, face, samples, ...isosurfaces] = await Promise.all(packed.map((each) => loadMesh(each, scene.half)));
  new Viewer(figure, scene, { skin, face, samples, isosurfaces });
  figure.querySelector(".missing").remove();
  figure.querySelector(".viewer").hidden = false;
}

document.querySelectorAll(".scene").forEach(show);
