// Turns a frame of DICOM's pixels into colours.

/** @import { Image } from "../types.js" */

/** @typedef {{centre: number, width: number}} Window */

/**
 * Returns each sample as the number that it stands for.
 * @type {(image: Image, bytes: ArrayBuffer) => Int32Array}
 */
export function samplesOf({ bytes: size, bits_stored: bits, signed, big_endian: bigEndian }, bytes) {
  const view = new DataView(bytes);
  const samples = new Int32Array(Math.floor(bytes.byteLength / size));
  const unused = 32 - bits;
  for (let at = 0; at < samples.length; at++) {
    const raw = size === 1 ? view.getUint8(at) : view.getUint16(2 * at, !bigEndian);
    samples[at] = signed ? (raw << unused) >> unused : (raw << unused) >>> unused;
  }
  return samples;
}

/**
 * The sender's own window, or else one that spans all the values.
 * @type {(image: Image, samples: Int32Array) => Window}
 */
export function windowOf(image, samples) {
  if (!image.colour.startsWith("MONOCHROME"))
    return { centre: 2 ** (image.bits_stored - 1), width: 2 ** image.bits_stored };
  if (image.width > 0) return { centre: image.centre, width: image.width };
  let [low, high] = [Infinity, -Infinity];
  for (const sample of samples) {
    low = Math.min(low, sample);
    high = Math.max(high, sample);
  }
  return { centre: (low + high) / 2, width: Math.max(1, high - low) };
}

/**
 * Returns red, green, blue and opacity for each pixel.
 * @type {(image: Image, samples: Int32Array, window: Window) => Uint8ClampedArray<ArrayBuffer>}
 */
export function coloursOf(image, samples, { centre, width }) {
  const pixels = image.columns * image.rows;
  const colours = new Uint8ClampedArray(4 * pixels).fill(255);
  /** @type {(value: number) => number} */
  const level = (value) => ((value - centre) / width + 0.5) * 255;
  /** @type {(pixel: number, channel: number) => number} */
  const sample = (pixel, channel) => samples[image.planar ? channel * pixels + pixel : 3 * pixel + channel] ?? 0;
  const isGrey = image.colour.startsWith("MONOCHROME");
  for (let pixel = 0; pixel < pixels; pixel++) {
    const at = 4 * pixel;
    if (isGrey) {
      const grey = level(samples[pixel] ?? 0);
      colours[at] = colours[at + 1] = colours[at + 2] = image.inverted ? 255 - grey : grey;
    } else if (image.colour === "RGB") {
      for (let channel = 0; channel < 3; channel++) colours[at + channel] = level(sample(pixel, channel));
    } else {
      const middle = 2 ** (image.bits_stored - 1);
      const [y, blue, red] = [sample(pixel, 0), sample(pixel, 1) - middle, sample(pixel, 2) - middle];
      colours[at] = level(y + 1.402 * red);
      colours[at + 1] = level(y - 0.344136 * blue - 0.714136 * red);
      colours[at + 2] = level(y + 1.772 * blue);
    }
  }
  return colours;
}
