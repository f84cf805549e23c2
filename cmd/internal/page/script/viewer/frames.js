// One picture, ready to paint: from DICOM's pixels, or from a file that the browser decodes.
import { fromBase64 } from "../entrance/bytes.js";
import { coloursOf, samplesOf, windowOf } from "./pixels.js";

/** @import { Image } from "../types.js" */

/**
 * Brightness runs from -1 to 1, and contrast is a factor.
 * @typedef {{width: number, height: number, aspect: number, paint: (context: CanvasRenderingContext2D, brightness: number, contrast: number) => void}} Frame
 */

/** @type {(content: Blob) => Promise<Frame>} */
export async function decodedFrame(content) {
  const bitmap = await createImageBitmap(content).catch(() => {
    throw new Error("This picture is damaged, too large, or of a kind that this browser cannot decode.");
  });
  const { width, height } = bitmap;
  return {
    width,
    height,
    aspect: 1,
    paint(context, brightness, contrast) {
      context.fillStyle = "#fff"; // what is see-through was most likely drawn for paper
      context.fillRect(0, 0, width, height);
      context.drawImage(bitmap, 0, 0);
      context.canvas.style.filter = `brightness(${3 ** brightness}) contrast(${contrast})`;
    },
  };
}

/** @type {(image: Image, file: Blob, at: number) => Promise<Frame>} */
export async function dicomFrame(image, file, at) {
  const source = image.data ? new Blob([fromBase64(image.data)]) : file;
  const content = new Blob((image.frames[at] ?? []).map(({ offset, size }) => source.slice(offset, offset + size)));
  if (image.jpeg) return { ...(await decodedFrame(content)), aspect: image.aspect };
  const samples = samplesOf(image, await content.arrayBuffer());
  const { centre, width } = windowOf(image, samples);
  return {
    width: image.columns,
    height: image.rows,
    aspect: image.aspect,
    paint(context, brightness, contrast) {
      const shift = brightness * width * (image.inverted ? 1 : -1);
      const colours = coloursOf(image, samples, { centre: centre + shift, width: width / contrast });
      context.putImageData(new ImageData(colours, image.columns, image.rows), 0, 0);
      context.canvas.style.filter = "";
    },
  };
}
