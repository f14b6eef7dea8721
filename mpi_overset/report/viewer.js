// Draws the report's scenes. It rasterises by itself, because the nodes of a cluster seldom have WebGL.
//
// scenes.py makes the data. A mesh is a list of polygons, and a scene draws layers. A layer has these keys:
//   mesh     the name of its mesh
//   fill     a colour; or "shade" for a value on each polygon, or "tint" for a value at each point
//   values   the mesh's array of those values, if it is not the one called "shade" or "tint"
//   line     a colour for the edges; or "block" for the colour of each polygon's block
//   status   if given, only polygons with one of these statuses are drawn
//   name     if given, the label of a box that turns the layer on and off
//   off, alpha and bold
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const WIDTH = 1760, HEIGHT = 1000, BANDS = 20;
const RAMP = [[45, 50, 140], [50, 125, 200], [110, 200, 205], [235, 240, 190], [250, 180, 80], [215, 70, 40], [130, 15, 40]];
const ARRAYS = {points: Float32Array, corners: Uint32Array, sizes: Uint8Array, status: Uint8Array, shade: Uint8Array, tint: Uint8Array,
  cf: Uint8Array, yplus: Uint8Array, eddy: Uint8Array};

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const rgb = hex => [1, 3, 5].map(at => parseInt(hex.slice(at, at + 2), 16));
const blockColour = block => data.colours[block % data.colours.length];
const bandColours = Array.from({length: BANDS}, (_, band) => {
  const place = (band + 0.5) / BANDS * (RAMP.length - 1), low = Math.floor(place);
  return RAMP[low].map((value, m) => Math.round(value + (place - low) * (RAMP[low + 1][m] - value)));
});
const bandOf = shade => bandColours[Math.max(0, Math.min(BANDS - 1, Math.floor(shade * BANDS / 256)))];

for (const mesh of Object.values(data.meshes)) {
  for (const [name, kind] of Object.entries(ARRAYS)) {
    if (!(name in mesh)) continue;
    const text = atob(mesh[name]), bytes = new Uint8Array(text.length);
    for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
    mesh[name] = new kind(bytes.buffer);
  }
}

// One image, with each pixel's depth and the block that it shows. Points are x, y and depth, three numbers to each.
class Raster {
  image = new ImageData(WIDTH, HEIGHT);
  depth = new Float32Array(WIDTH * HEIGHT);
  owner = new Int32Array(WIDTH * HEIGHT);

  clear() {
    this.image.data.fill(255);
    this.depth.fill(-Infinity);
    this.owner.fill(-1);
  }

  put(at, z, colour, alpha, block) {
    if (z < this.depth[at]) return;
    const pixels = this.image.data;
    for (let m = 0; m < 3; m++) pixels[4 * at + m] += alpha * (colour[m] - pixels[4 * at + m]);
    this.depth[at] = z;
    this.owner[at] = block;
  }

  // With `tint`, the colour is the band of a value that varies between the corners.
  triangle(p, a, b, c, colour, alpha, block, tint) {
    if (p[3 * a + 1] > p[3 * b + 1]) [a, b] = [b, a];
    if (p[3 * b + 1] > p[3 * c + 1]) [b, c] = [c, b];
    if (p[3 * a + 1] > p[3 * b + 1]) [a, b] = [b, a];
    const x0 = p[3 * a], y0 = p[3 * a + 1], z0 = p[3 * a + 2];
    const ux = p[3 * b] - x0, uy = p[3 * b + 1] - y0, vx = p[3 * c] - x0, vy = p[3 * c + 1] - y0, area = ux * vy - uy * vx;
    if (!area) return;
    for (let y = Math.max(Math.ceil(y0), 0); y < Math.min(y0 + vy, HEIGHT); y++) {
      const dy = y - y0, long = vx * dy / vy, short = dy < uy ? ux * dy / uy : ux + (vx - ux) * (dy - uy) / (vy - uy);
      const end = Math.min(x0 + Math.max(long, short), WIDTH);
      for (let x = Math.max(Math.ceil(x0 + Math.min(long, short)), 0); x < end; x++) {
        const s = ((x - x0) * vy - dy * vx) / area, t = (ux * dy - uy * (x - x0)) / area;
        const own = tint ? bandOf(tint[a] + s * (tint[b] - tint[a]) + t * (tint[c] - tint[a])) : colour;
        this.put(y * WIDTH + x, Math.fround(z0 + s * (p[3 * b + 2] - z0) + t * (p[3 * c + 2] - z0)), own, alpha, block);
      }
    }
  }

  line(p, a, b, colour, alpha, block, lift, width) {
    const x = p[3 * a], y = p[3 * a + 1], z = p[3 * a + 2] + lift;
    const dx = p[3 * b] - x, dy = p[3 * b + 1] - y, dz = p[3 * b + 2] + lift - z;
    let enter = 0, leave = 1;
    for (const [start, step, size] of [[x, dx, WIDTH], [y, dy, HEIGHT]]) {
      if (!step && (start < 0 || start > size - 3)) return;
      if (!step) continue;
      enter = Math.max(enter, Math.min(-start / step, (size - 3 - start) / step));
      leave = Math.min(leave, Math.max(-start / step, (size - 3 - start) / step));
    }
    const stride = 1 / Math.max(Math.abs(dx), Math.abs(dy), 1), beside = Math.abs(dx) > Math.abs(dy) ? WIDTH : 1;
    for (let t = enter; t < leave; t += stride) {
      const at = Math.round(y + t * dy) * WIDTH + Math.round(x + t * dx);
      for (let n = 0; n < width; n++) this.put(at + n * beside, z + t * dz, colour, alpha, block);
    }
  }

  spot(p, a, colour, block) {
    for (let y = Math.max(Math.round(p[3 * a + 1]) - 4, 0); y < Math.min(p[3 * a + 1] + 4, HEIGHT); y++)
      for (let x = Math.max(Math.round(p[3 * a]) - 4, 0); x < Math.min(p[3 * a] + 4, WIDTH); x++)
        this.put(y * WIDTH + x, Infinity, colour, 1, block);
  }
}

function element(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function choice(parent, names, choose) {
  const list = element(parent, "select", {onchange: () => choose(list.selectedIndex)});
  for (const name of names) element(list, "option", {textContent: name});
}

class Viewer {
  raster = new Raster();
  turn = -0.9;
  tilt = 0.45;
  only = -1;

  constructor(scene) {
    this.scene = scene;
  }

  open(figure) {
    const scene = this.scene;
    this.canvas = element(figure, "canvas", {width: WIDTH, height: HEIGHT});
    this.addControls(element(figure, "div", {className: "controls"}));
    if (scene.scale) this.addScale(element(figure, "div", {className: "scale"}), scene.scale);
    this.listen();
    this.fit(scene.near, scene.axes ? 0.55 : 0.92);
  }

  // To the right, up, and toward the eye.
  get axes() {
    if (this.scene.axes) return this.scene.axes;
    const [c, s, ct, st] = [Math.cos(this.turn), Math.sin(this.turn), Math.cos(this.tilt), Math.sin(this.tilt)];
    const axes = [[c, s, 0], [-s * st, c * st, ct], [s * ct, -c * ct, st]];
    return this.scene.up === 2 ? axes : axes.map(([x, y, z]) => [x, z, -y]);
  }

  fit([lo, hi], share) {
    const size = hi.map((end, m) => end - lo[m]), [across, up] = this.axes.map(axis => dot(axis.map(Math.abs), size));
    this.centre = hi.map((end, m) => (end + lo[m]) / 2);
    this.zoom = share * Math.min(WIDTH / across, HEIGHT / up);
    this.draw();
  }

  addControls(bar) {
    for (const layer of this.scene.layers.filter(layer => layer.name)) {
      const label = element(bar, "label"), box = element(label, "input", {type: "checkbox", checked: !layer.off});
      const colour = layer.fill || layer.line;
      element(label, "i").style.background = colour === "block" ? `linear-gradient(90deg, ${data.colours.slice(0, 3)})` : colour;
      label.append(layer.name);
      box.onchange = () => { layer.off = !box.checked; this.draw(); };
    }
    choice(bar, ["all blocks", ...data.blocks], number => { this.only = number - 1; this.draw(); });
    element(bar, "button", {textContent: "walls", onclick: () => this.fit(this.scene.near, 0.8)});
    element(bar, "button", {textContent: "everything", onclick: () => this.fit(this.scene.all, 0.95)});
    const hint = this.scene.axes ? "drag to move" : "drag to turn, shift-drag to move";
    element(bar, "small", {textContent: `${hint}; click, then scroll to zoom`});
  }

  addScale(bar, [lo, hi]) {
    bandColours.forEach((colour, band) => {
      const textContent = band % 2 ? "" : (lo + (hi - lo) * band / BANDS).toPrecision(3);
      element(bar, "span", {textContent}).style.borderTopColor = `rgb(${colour})`;
    });
  }

  listen() {
    const canvas = this.canvas, pixels = () => WIDTH / canvas.clientWidth;
    let last = null;
    canvas.tabIndex = 0;
    canvas.onpointerdown = event => { last = event; };
    addEventListener("pointerup", () => { last = null; });
    canvas.onpointermove = event => {
      if (!last) {
        const at = Math.round(event.offsetY * pixels()) * WIDTH + Math.round(event.offsetX * pixels());
        canvas.title = data.blocks[this.raster.owner[at]] ?? "";
        return;
      }
      const dx = event.clientX - last.clientX, dy = event.clientY - last.clientY;
      last = event;
      if (this.scene.axes || event.shiftKey) {
        this.move(-dx * pixels(), -dy * pixels());
      } else {
        this.turn -= dx / 150;
        this.tilt += dy / 150;
      }
      this.redraw();
    };
    canvas.onwheel = event => {
      if (document.activeElement !== canvas) return; // the page must still scroll past
      event.preventDefault();
      const dx = event.offsetX * pixels() - WIDTH / 2, dy = event.offsetY * pixels() - HEIGHT / 2;
      this.move(dx, dy);
      this.zoom *= event.deltaY < 0 ? 1.25 : 0.8;
      this.move(-dx, -dy);
      this.redraw();
    };
  }

  move(dx, dy) {
    const [right, up] = this.axes;
    this.centre = this.centre.map((value, m) => value + (dx * right[m] - dy * up[m]) / this.zoom);
  }

  redraw() {
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw());
  }

  project(points) {
    const [right, up, toward] = this.axes, projected = new Float64Array(points.length), offset = [0, 0, 0];
    for (let at = 0; at < points.length; at += 3) {
      for (let m = 0; m < 3; m++) offset[m] = (points[at + m] - this.centre[m]) * this.zoom;
      projected[at] = WIDTH / 2 + dot(offset, right);
      projected[at + 1] = HEIGHT / 2 - dot(offset, up);
      projected[at + 2] = this.scene.axes ? 0 : dot(offset, toward);
    }
    return projected;
  }

  draw() {
    this.raster.clear();
    const layers = this.scene.layers.filter(layer => !layer.off);
    for (const layer of layers) for (const mesh of this.meshesOf(layer)) this.drawLayer(layer, mesh);
    const context = this.canvas.getContext("2d");
    context.putImageData(this.raster.image, 0, 0);
    context.font = "24px sans-serif";
    const [right, up] = this.axes;
    [..."xyz"].forEach((name, m) => {
      if (Math.hypot(right[m], up[m]) < 0.1) return;
      context.stroke(new Path2D(`M80 ${HEIGHT - 80}l${50 * right[m]} ${-50 * up[m]}`));
      context.fillText(name, 74 + 66 * right[m], HEIGHT - 73 - 66 * up[m]);
    });
  }

  meshesOf(layer) {
    return [data.meshes[layer.mesh]];
  }

  drawLayer(layer, mesh) {
    const p = this.project(mesh.points);
    let polygon = 0, first = 0;
    for (const [block, count] of mesh.blocks) {
      const [fill, line] = [layer.fill, layer.line].map(hex => hex && rgb(hex === "block" ? blockColour(block) : hex));
      for (const end = polygon + count; polygon < end; first += mesh.sizes[polygon++]) {
        if ((this.only >= 0 && block !== this.only) || (layer.status && !layer.status.includes(mesh.status[polygon]))) continue;
        const corners = mesh.corners.subarray(first, first + mesh.sizes[polygon]);
        if (fill) this.fill(p, corners, layer.fill === "shade" ? bandOf(mesh[layer.values ?? "shade"][polygon]) : fill, layer, mesh, block);
        if (line) this.outline(p, corners, line, layer, block);
      }
    }
  }

  fill(p, corners, colour, layer, mesh, block) {
    if (corners.length === 1) return this.raster.spot(p, corners[0], colour, block);
    if (corners.length === 2) return;
    if (!this.scene.axes) {
      const [u, v] = [0, 1].map(n => [0, 1, 2].map(m => p[3 * corners[n + 2] + m] - p[3 * corners[n] + m]));
      const normal = [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
      const light = 0.7 + 0.35 * Math.abs(normal[2]) / (Math.hypot(...normal) || 1);
      colour = colour.map(value => value * light);
    }
    const tint = layer.fill === "tint" && mesh[layer.values ?? "tint"];
    for (let n = 2; n < corners.length; n++)
      this.raster.triangle(p, corners[0], corners[n - 1], corners[n], colour, layer.alpha ?? 1, block, tint);
  }

  outline(p, corners, colour, layer, block) {
    const lift = this.scene.axes ? 0 : 2, alpha = layer.bold || corners.length === 2 ? 1 : layer.fill ? 0.2 : 0.55;
    for (let n = corners.length === 2 ? 1 : 0; n < corners.length; n++)
      this.raster.line(p, corners.at(n - 1), corners[n], colour, alpha, block, lift, layer.bold ? 2 : 1);
  }
}
