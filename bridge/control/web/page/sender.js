// Sends what a slider or a wheel does: one request at a time, and then all that has changed meanwhile.
import { call } from "./api.js";
import { attempt, setText, toast } from "./dom.js";
import { fresh, redraw } from "./live.js";

export const TAP_FADE_S = 0.6;
export const DRAG_FADE_S = 0.15;
const BETWEEN_MS = 80;
const REST_MS = 250; // after which a drag has ended, or paused

// True for a name that browsers drop from a URL's path, which may then mean all the strips.
export const isAFolder = (name) => name === "." || name === "..";
export const FOLDER_NAME = "A name of one or two dots means a folder in a web address. Add a letter to it.";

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

  // Queues a request and sends the queue. It resolves at once if a request is under way already.
  async send(path, body, method = "PUT") {
    const last = this.queue.at(-1);
    if (last?.path === path && last.method === method) Object.assign(last.body, body);
    else this.queue.push({ path, method, body: { ...body } });
    this.isSettled = false;
    this.changes++;
    if (this.isSending) return;
    this.isSending = true;
    let isSent = false;
    await attempt(async () => {
      await this.drain();
      isSent = true;
    }, this.line);
    this.isSending = false;
    if (isSent) return this.settle(this.changes);
    this.queue = []; // what waited behind a refusal is dropped, and the controls go back
    this.isSettled = true;
    redraw();
  }

  async drain() {
    while (this.queue.length) {
      const { path, method, body } = this.queue.shift();
      if (path.split("/").some(isAFolder)) throw new Error(FOLDER_NAME);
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
