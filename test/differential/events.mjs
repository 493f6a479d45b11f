// Waiting for events, so that no case depends on how fast the machine is.

/** A promise that its own `open` fulfils. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return Object.assign(opened, { open });
}

/** Unlike `events.once`, this adds no "error" listener. */
export const next = (emitter, event) => new Promise((resolve) => emitter.once(event, resolve));

export const nextTurn = () => new Promise((resolve) => setImmediate(resolve));

/** The names of the events that `emitter` emits from now on, of those given. */
export function trail(emitter, events) {
  const emitted = [];
  for (const event of events) emitter.on(event, () => emitted.at(-1) === event || emitted.push(event));
  return emitted;
}
