// A picture, with zoom, brightness, contrast and a way through its frames or slices.
import { failureOf } from "../line/failure.js";
import { fill, h } from "../ui/dom.js";

/** @import { Frame } from "./frames.js" */

/** @typedef {{noun: string, count: number, first: number, load: (at: number) => Promise<Frame>}} Run */

/** @type {(min: number, max: number, step: number, value: number) => HTMLInputElement} */
const slider = (min, max, step, value) => h("input", { type: "range", min, max, step, value });

/** @type {(run: Run) => HTMLElement} */
export function drawPicture({ noun, count, first, load }) {
  const canvas = h("canvas", { role: "img", "aria-label": "The picture", hidden: true });
  const frameBox = h(
    "div.picture",
    { tabindex: 0, role: "group", "aria-label": "The picture. Scroll to move it" },
    canvas,
  );
  const problem = h("p.error", { role: "alert" });
  const place = h("span");
  const zoom = slider(1, 8, 0.25, 1);
  const brightness = slider(-1, 1, 0.05, 0);
  const contrast = slider(-2, 3, 0.1, 0);
  const position = slider(0, count - 1, 1, first);
  /** @type {Frame | undefined} */
  let frame;
  let loading = false;

  function paint() {
    const context = canvas.getContext("2d");
    if (frame && context) frame.paint(context, brightness.valueAsNumber, 2 ** contrast.valueAsNumber);
  }

  function resize() {
    if (!frame) return;
    const shape = frame.width / (frame.height * frame.aspect);
    const middleX = (frameBox.scrollLeft + frameBox.clientWidth / 2) / frameBox.scrollWidth;
    const middleY = (frameBox.scrollTop + frameBox.clientHeight / 2) / frameBox.scrollHeight;
    canvas.style.aspectRatio = String(shape);
    canvas.style.width = `calc(min(100%, ${70 * shape}vh) * ${zoom.value})`;
    frameBox.scrollTo(
      middleX * frameBox.scrollWidth - frameBox.clientWidth / 2,
      middleY * frameBox.scrollHeight - frameBox.clientHeight / 2,
    );
  }

  /** It loads one at a time, and then the one that the slider has reached. */
  async function turn() {
    if (loading) return;
    loading = true;
    const at = position.valueAsNumber;
    try {
      frame = await load(at);
      canvas.width = frame.width;
      canvas.height = frame.height;
      fill(problem);
    } catch (thrown) {
      frame = undefined;
      fill(problem, failureOf(thrown).message);
    }
    canvas.hidden = !frame;
    fill(place, `${noun} ${at + 1} of ${count}`);
    paint();
    resize();
    loading = false;
    if (position.valueAsNumber !== at) turn();
  }

  zoom.addEventListener("input", resize);
  brightness.addEventListener("input", paint);
  contrast.addEventListener("input", paint);
  position.addEventListener("input", turn);
  fill(place, noun);
  turn();
  const sliders = [
    count > 1 && h("label", place, position),
    h("label", "Zoom", zoom),
    h("label", "Brightness", brightness),
    h("label", "Contrast", contrast),
  ];
  return h("div.stack", frameBox, problem, h("div.sliders", sliders));
}
