// Sends what a slider or a wheel does: one request at a time, and then all that has changed meanwhile.
import { call } from "./api.js";
import { attempt, setText, toast } from "./dom.js";
import { fresh, redraw } from "./live.js";

export const TAP_FADE_S = 0.6;
export const DRAG_FADE_S = 0.15;
const BETWEEN_MS = 80;
const REST_MS = 250; // after which a drag has ended, or paused

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export class Sender {
  // False until the state has all that was sent. An older state must not pull a control back.
  isSettled = true;
  queue = [];
  changes = 0;

  // Refusals and hints go to `line`, or else to a toast.
  constructor(line) {
    this.line = line;
  }

  async send(path, body, method = "PUT") {
    const last = this.queue.at(-1);
    if (last?.path === path && last.method === method) Object.assign(last.body, body);
    else this.queue.push({ path, method, body: { ...body } });
    this.isSettled = false;
    this.changes++;
    if (this.isSending) return;
    this.isSending = true;
    await attempt(() => this.drain(), this.line);
    this.queue = []; // what waited behind a refusal is dropped
    this.isSending = false;
    await this.settle(this.changes);
  }

  async drain() {
    while (this.queue.length) {
      const { path, method, body } = this.queue.shift();
      const { hint } = await (await call(path, { method, body, quiet: true })).json();
      if (hint && this.line) setText(this.line, hint);
      else if (hint) toast(hint);
      await sleep(BETWEEN_MS);
    }
  }

  async settle(changes) {
    await sleep(REST_MS);
    if (changes === this.changes) await fresh();
    if (changes !== this.changes) return;
    this.isSettled = true;
    redraw();
  }
}
