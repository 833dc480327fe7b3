// Animates the effects' previews. The bridge draws one cycle of each in shades, and this colours them.
import { get } from "./api.js";
import { bytesOf } from "./wheel.js";

const UNLIT = 16;
const decoded = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));

// Animates `canvases`, one per effect, until they are removed. `lookNow` gives the colours and speed.
export async function playFilms(canvases, lookNow) {
  const { pixels, turns_per_s: rates, films } = await get("lights/effects", { quiet: true });
  const reels = [...canvases]
    .filter(([name]) => films[name])
    .map(([name, canvas]) => [canvas, decoded(films[name].shades), decoded(films[name].palette)]);
  const image = new ImageData(pixels, 1);
  const isStill = matchMedia("(prefers-reduced-motion: reduce)").matches;
  let turns = 0.3;
  let before = performance.now();
  for (const [canvas] of reels) canvas.width = pixels;

  function draw(now) {
    if (!reels[0][0].isConnected) return;
    const { color, background, speed } = lookNow();
    const [low, high] = [bytesOf(background), bytesOf(color)];
    const rate = isStill ? 0 : Math.sign(speed) * rates[Math.round(100 * Math.abs(speed))];
    turns += (rate * (now - before)) / 1000;
    turns -= Math.floor(turns);
    before = now;
    for (const [canvas, shades, palette] of reels) {
      const start = Math.floor((turns * shades.length) / pixels) * pixels;
      for (const [pixel, shade] of shades.subarray(start, start + pixels).entries()) {
        const mixed = (n) => low[n] + ((high[n] - low[n]) * shade) / 255;
        const levels = [0, 1, 2].map((n) => Math.max(palette[3 * shade + n] ?? mixed(n), UNLIT));
        image.data.set([...levels, 255], 4 * pixel);
      }
      canvas.getContext("2d").putImageData(image, 0, 0);
    }
    requestAnimationFrame(draw);
  }
  requestAnimationFrame(draw);
}
