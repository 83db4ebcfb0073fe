import type { EventEmitter } from 'node:events';

type Listener = (...args: unknown[]) => void;

const ADDERS = ['on', 'once', 'addListener', 'prependListener', 'prependOnceListener'] as const;
const emitter: EventEmitter = process;

/** `process` as one generation sees it: the listeners that it adds go when it does. */
export class GenerationProcess {
  readonly view: NodeJS.Process;
  private added: { event: string | symbol; listener: Listener }[] = [];
  private disposed = false;

  constructor() {
    this.view = new Proxy(process, {
      // Some of its properties are native accessors, which need the real object as their receiver.
      get: (target, key): unknown => {
        const adder = ADDERS.find((name) => name === key);
        return adder
          ? (event: string | symbol, listener: Listener) => this.add(adder, event, listener)
          : Reflect.get(target, key);
      },
      set: (target, key, value) => Reflect.set(target, key, value),
    });
  }

  dispose(): void {
    this.disposed = true;
    for (const { event, listener } of this.added.splice(0)) emitter.off(event, listener);
  }

  private add(adder: (typeof ADDERS)[number], event: string | symbol, listener: Listener): NodeJS.Process {
    if (this.disposed) return this.view;
    this.added = this.added.filter((each) => emitter.listeners(each.event).includes(each.listener));
    emitter[adder](event, listener);
    this.added.push({ event, listener });
    return this.view;
  }
}
