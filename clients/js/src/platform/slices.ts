/** Long work in short slices, so that a page stays quick to the touch. */

const SLICE_MS = 10;

/** When work first asked since the runtime last had a turn; undefined if none has. */
let sliceBegan: number | undefined;
let nextTurn: Promise<void> = Promise.resolve();

/** Await this between steps. It lets other tasks run once the work has held them up for a slice. */
export function pauseIfDue(): Promise<void> | undefined {
  if (sliceBegan === undefined) {
    sliceBegan = Date.now();
    nextTurn = nextTask().then(() => {
      sliceBegan = undefined;
    });
  }
  return Math.abs(Date.now() - sliceBegan) < SLICE_MS ? undefined : nextTurn.then(pauseIfDue);
}

/** Await this between steps of work that nobody waits for. It keeps no process of Node alive. */
export function inBackground(): Promise<void> {
  return new Promise((resolve) => (setTimeout(resolve, 1) as { unref?(): void }).unref?.());
}

/** Lets other tasks run. It takes a message if it can: a hidden tab gets one timer a second. */
export function nextTask(): Promise<void> {
  return new Promise((resolve) => {
    if (typeof MessageChannel !== "function") return void setTimeout(resolve);
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      resolve();
    };
    port2.postMessage(null);
  });
}
