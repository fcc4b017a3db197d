// A volume in 3D, by casting rays through a reduced copy in WebGL.

/** @import {View} from "./view.js" */
import { checkbox, dropdown } from "../components/controls.js";
import { placeholder } from "../components/states.js";
import { h, onResize } from "../lib/dom.js";
import { clamp } from "../lib/numbers.js";
import { oncePerFrame } from "../lib/tasks.js";
import { COLOUR_MAPS } from "./images.js";

const CORNERS = `#version 300 es
out vec2 place;
void main() {
  place = vec2(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1);
  gl_Position = vec4(place, 0, 1);
}`;

// Positions are in voxels from the volume's middle, along its x, y and z indices.
const RAYS = `#version 300 es
precision highp float;
uniform highp sampler3D volume;
uniform sampler2D colours;
uniform vec3 size, low, high, right, up, forward, levels;
in vec2 place;
out vec4 colour;

float level(vec3 at) {
  return (texture(volume, at / size + 0.5).r - levels.x) / (levels.y - levels.x);
}

void main() {
  vec3 start = place.x * right + place.y * up;
  vec3 a = (low - start) / forward, b = (high - start) / forward;
  vec3 near = min(a, b), far = max(a, b);
  float entry = max(near.x, max(near.y, near.z)), end = min(far.x, min(far.y, far.z));
  vec4 sum = vec4(0);
  for (float t = entry; t < end && sum.a < 0.98; t += 0.6) {
    vec3 at = start + t * forward;
    float value = level(at), opacity = smoothstep(levels.z - 0.03, levels.z + 0.03, value);
    if (opacity == 0.0) continue;
    vec2 e = vec2(1, 0);
    vec3 slope = vec3(level(at + e.xyy) - level(at - e.xyy), level(at + e.yxy) - level(at - e.yxy), level(at + e.yyx) - level(at - e.yyx));
    // The cut face shows its values, and a surface its shape.
    bool isCut = t == entry;
    float light = isCut ? 1.0 : 0.25 + 0.75 * abs(dot(normalize(slope + 1e-9), forward));
    vec3 tint = texture(colours, vec2(isCut ? value : 0.85, 0.5)).rgb;
    sum += (1.0 - sum.a) * opacity * vec4(light * tint, 1);
  }
  colour = vec4(sum.rgb, 1);
}`;

/**
 * @param {WebGL2RenderingContext} gl
 * @param {Float32Array} data
 * @param {number[]} size Along x, y and z.
 */
function prepare(gl, data, [width, height, depth]) {
  const program = gl.createProgram();
  for (const [type, text] of /** @type {const} */ ([
    [gl.VERTEX_SHADER, CORNERS],
    [gl.FRAGMENT_SHADER, RAYS],
  ])) {
    const shader = /** @type {WebGLShader} */ (gl.createShader(type));
    gl.shaderSource(shader, text);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  gl.useProgram(program);
  for (const [unit, target] of [gl.TEXTURE_3D, gl.TEXTURE_2D].entries()) {
    gl.activeTexture(gl.TEXTURE0 + unit);
    gl.bindTexture(target, gl.createTexture());
    gl.texParameteri(target, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
    for (const wrap of [gl.TEXTURE_WRAP_S, gl.TEXTURE_WRAP_T, gl.TEXTURE_WRAP_R])
      gl.texParameteri(target, wrap, gl.CLAMP_TO_EDGE);
    if (unit === 0) gl.texImage3D(target, 0, gl.R16F, width, height, depth, 0, gl.RED, gl.FLOAT, data);
  }
  gl.uniform1i(gl.getUniformLocation(program, "colours"), 1);
  return program;
}

/**
 * @param {View} view Gives the window and the colours.
 * @param {Float32Array} data
 * @param {number[]} shape Along z, y and x.
 */
export function rendering(view, data, shape) {
  const canvas = h("canvas", {
    class: "captures-touch",
    tabindex: 0,
    role: "img",
    "aria-label": "3D rendering; drag or press the arrows to turn it",
  });
  const gl = canvas.getContext("webgl2", { preserveDrawingBuffer: true, antialias: false });
  if (!gl)
    return placeholder("error", "No 3D in this browser", "It needs WebGL 2. The slices work without it.");
  const size = shape.toReversed();
  // Half floats have few digits for the small values of a scan counted in pixels.
  const unit = data.reduce((most, value) => Math.max(most, Math.abs(value)), 0) || 1;
  const program = prepare(
    gl,
    data.map((value) => value / unit),
    size,
  );
  let [yaw, pitch, zoom] = [0.6, 0.45, 1];
  const slider = (/** @type {number} */ value) =>
    h("input", { type: "range", min: 0, max: 1, step: 0.005, value });
  const [threshold, cut] = [slider(0.35), slider(0)];
  const axis = dropdown(
    [
      ["2", "z"],
      ["1", "y"],
      ["0", "x"],
    ],
    { "aria-label": "Axis of the clipping plane" },
  );
  const otherSide = checkbox("Other side");

  const draw = oncePerFrame(() => {
    const { clientWidth: width, clientHeight: height } = canvas;
    if (!width || !height) return;
    Object.assign(canvas, { width, height });
    const [low, high] = [-0.5, 0.5].map((side) => size.map((length) => side * length));
    const along = Number(axis.value);
    if (otherSide.input.checked) high[along] -= cut.valueAsNumber * size[along];
    else low[along] += cut.valueAsNumber * size[along];
    const reach = (0.42 * Math.hypot(...size)) / zoom / Math.min(width, height);
    const [sin, cos, rise, level] = [Math.sin(yaw), Math.cos(yaw), Math.sin(pitch), Math.cos(pitch)];
    // The y and z indices grow against the lab's axes, which together keep the object's handedness.
    const vectors = {
      size,
      low,
      high,
      right: [cos, -sin, 0].map((part) => part * reach * width),
      up: [-sin * rise, -cos * rise, -level].map((part) => part * reach * height),
      forward: [-sin * level, -cos * level, rise].map((part) => part || 1e-6),
      levels: [view.window[0] / unit, view.window[1] / unit, threshold.valueAsNumber],
    };
    for (const [name, vector] of Object.entries(vectors))
      gl.uniform3fv(gl.getUniformLocation(program, name), vector);
    gl.texImage2D(
      gl.TEXTURE_2D,
      0,
      gl.RGBA,
      256,
      1,
      0,
      gl.RGBA,
      gl.UNSIGNED_BYTE,
      new Uint8Array(COLOUR_MAPS[view.colours].buffer),
    );
    gl.viewport(0, 0, width, height);
    gl.drawArrays(gl.TRIANGLES, 0, 3);
  });

  /** @param {number} across @param {number} down In pixels. */
  function turn(across, down) {
    yaw -= across / 150;
    pitch = clamp(pitch + down / 150, -Math.PI / 2, Math.PI / 2);
    draw();
  }

  canvas.addEventListener("pointerdown", ({ pointerId }) => canvas.setPointerCapture(pointerId));
  canvas.addEventListener("pointermove", (event) => event.buttons && turn(event.movementX, event.movementY));
  canvas.addEventListener("keydown", (event) => {
    const move = { ArrowLeft: [-30, 0], ArrowRight: [30, 0], ArrowUp: [0, -30], ArrowDown: [0, 30] }[
      event.key
    ];
    if (!move) return;
    event.preventDefault();
    turn(move[0], move[1]);
  });
  const onWheel = (/** @type {WheelEvent} */ event) => {
    event.preventDefault();
    zoom = clamp(zoom * 1.15 ** -Math.sign(event.deltaY), 0.5, 8);
    draw();
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });
  view.subscribe(draw);
  onResize(canvas, draw);
  const controls = h(
    "div",
    { class: "stage-strip", oninput: draw },
    h("label", { class: "check grow" }, "Surface level", threshold),
    h("label", { class: "check grow" }, "Clipping plane", cut),
    axis,
    otherSide.element,
  );
  return h("div", { class: "pane rendering" }, h("div", { class: "pane-picture" }, canvas), controls);
}
