// Plays the scenes that have frames, which films.py makes. It follows viewer.js in one script.
//
// A layer with `parts` draws that list of the frame, or else of the scene. A part has these keys:
//   mesh, body   the name of its mesh, and the number of the pose that moves it, or -1
//   status       the name of a mesh whose `shade` is its polygons' statuses; and the same for each quantity

const SECONDS = 8, SLOWEST = 250, FASTEST = 30; // for a whole film; and the milliseconds of a frame

// A pose is three rows, each of a rotation and then a shift.
function moved(points, pose) {
  if (!pose) return points;
  const found = new Float64Array(points.length);
  for (let at = 0; at < points.length; at += 3)
    for (let m = 0; m < 3; m++)
      found[at + m] = pose[4 * m] * points[at] + pose[4 * m + 1] * points[at + 1] + pose[4 * m + 2] * points[at + 2] + pose[4 * m + 3];
  return found;
}

class Player extends Viewer {
  shown = 0;

  open(figure) {
    this.quantity = this.scene.quantities?.[0];
    this.shown = this.scene.frames.length - 1; // a run often starts from a uniform flow
    super.open(figure);
    figure.insertBefore(this.playerControls(), this.canvas.nextSibling);
    if (this.quantity) this.addScale(this.scaleBar = element(figure, "div", {className: "scale"}), this.quantity.scale);
    this.show(this.shown);
  }

  playerControls() {
    const {frames, quantities, bodies} = this.scene, bar = Object.assign(document.createElement("div"), {className: "controls player"});
    this.button = element(bar, "button", {textContent: "play", onclick: () => this.timer ? this.pause() : this.play()});
    this.slider = element(bar, "input", {type: "range", min: 0, max: frames.length - 1, ariaLabel: "frame"});
    this.slider.oninput = () => { this.pause(); this.show(this.slider.valueAsNumber); };
    this.caption = element(bar, "output");
    if (quantities) choice(bar, quantities.map(each => each.name), number => {
      this.quantity = quantities[number];
      this.scaleBar.replaceChildren();
      this.addScale(this.scaleBar, this.quantity.scale);
      this.draw();
    });
    if (bodies.length) choice(bar, ["fixed view", ...bodies.map(body => `follow ${body.name}`)], number => {
      this.followed = bodies[number - 1];
      if (this.followed) this.centre = this.placeOfFollowed();
      this.draw();
    });
    return bar;
  }

  placeOfFollowed() {
    return [...moved(this.followed.centre, this.scene.frames[this.shown].poses[this.followed.body])];
  }

  play() {
    const count = this.scene.frames.length, wait = Math.max(FASTEST, Math.min(SLOWEST, 1000 * SECONDS / count));
    const next = () => {
      const began = performance.now();
      this.show((this.shown + 1) % count);
      this.timer = setTimeout(next, Math.max(wait - (performance.now() - began), 10));
    };
    this.button.textContent = "pause";
    next();
  }

  pause() {
    clearTimeout(this.timer);
    this.timer = null;
    this.button.textContent = "play";
  }

  show(number) {
    const before = this.followed && this.placeOfFollowed();
    this.slider.value = this.shown = number;
    if (before) this.centre = this.placeOfFollowed().map((place, m) => this.centre[m] + place - before[m]);
    this.caption.textContent = this.scene.frames[number].caption;
    this.draw();
  }

  meshesOf(layer) {
    if (!layer.parts) return super.meshesOf(layer);
    const frame = this.scene.frames[this.shown], bytes = name => data.meshes[name]?.shade;
    return (frame[layer.parts] ?? this.scene[layer.parts]).map(part => {
      const mesh = data.meshes[part.mesh], points = moved(mesh.points, frame.poses[part.body]);
      return {...mesh, points, status: bytes(part.status), tint: bytes(part[this.quantity?.key])};
    });
  }
}

for (const figure of document.querySelectorAll("figure.scene")) {
  const scene = data.scenes[figure.dataset.scene];
  new (scene.frames ? Player : Viewer)(scene).open(figure);
}
