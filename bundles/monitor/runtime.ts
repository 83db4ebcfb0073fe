import pLimit from 'p-limit';
import { InvalidInputError, ServiceError, textInput } from 'plugbay/sdk';
import type { FinishedCall, IServiceDescription, Logger, Row } from 'plugbay/sdk';
import { CALL_EVENT, CallFeed } from './call-feed.js';
import { commonServices, describeContext, FAILED_EVENTS, noModel, SEND_EVENT, serviceIdOf } from './descriptions.js';
import type { Engine, Receipt } from './engine/engine.js';
import { exampleEvent } from './example-event.js';
import { Fault, messageOf } from './faults/fault.js';
import { listInstances, pagingOf } from './listing.js';
import type { Context, InboundEvent, Model } from './model/model.js';
import { readModel } from './model/read.js';
import { StoreKeeper } from './store-keeper.js';
import { Unconfirmed, Unreachable } from './store/database.js';
import { listFailures } from './store/events.js';
import type { StoreLocation } from './store/open.js';
import { within } from './async/within.js';

export interface RuntimeOptions {
  readonly place: StoreLocation;
  /** Where call events are noted until they are stored. It is asked for only if a model wants them. */
  readonly folder: () => string;
  readonly log: Logger;
  /** Milliseconds since 1970. */
  readonly clock: () => number;
  /** The services have changed. */
  readonly changed: () => void;
}

const LARGEST_EVENT = 1 << 20;
const PULSE_MS = 200;
const RETRY_MS = 2000;
const HANDOVER_MS = 5000;
/** These stay within the host's deadlines for `install` and `deactivate`. */
const [INSTALL_WAIT_MS, DRAIN_WAIT_MS] = [15_000, 2800];

/** The models in force and their store. It is loaded with the first model. */
export class Runtime {
  /** The contexts of the models, by the ids of their services. */
  services: ReadonlyMap<string, { context: Context; description: IServiceDescription }> = new Map();
  /** By file. */
  readonly #running = new Map<string, Model>();
  /** Sound models that have yet to be checked against the store, by file. */
  readonly #waiting = new Map<string, Model>();
  /** Waiting models whose own attempt to start is over. */
  readonly #deferred = new WeakSet<Model>();
  /** Files for whose sake another was refused. The host offers that one again once they have gone. */
  readonly #contested = new Set<string>();
  /** Contested files that have gone, with the time until which they run on, so that a rename loses no event. */
  readonly #leaving = new Map<string, number>();
  /** With an example event that fits the models. */
  commonServices = commonServices();
  readonly #inTurn = pLimit(1);
  readonly #store: StoreKeeper;
  readonly #calls: CallFeed;
  #subscriptions: readonly InboundEvent[] = [];
  #wantsCalls = false;
  #pulse?: NodeJS.Timeout;
  #onMaking?: () => void;
  #lastLoggedError?: string;
  #stopped = false;

  constructor(private readonly options: RuntimeOptions) {
    this.#store = new StoreKeeper(options.place, options.clock, () => this.#onMaking?.());
    this.#calls = new CallFeed(
      options.folder,
      (entries) => this.#inTurn(async () => (await this.#settle()).sendAll(entries, this.#subscriptions)),
      options.log,
    );
  }

  /** Throws to refuse the model. If the store is slow or away, the model is taken, and starts when it can. */
  async install(location: string, bytes: Uint8Array): Promise<void> {
    const model = readModel(location, bytes);
    this.#checkRivals(location, model);
    this.#leaving.delete(location);
    this.#waiting.set(location, model);
    let isAwaited = true;
    const starting = this.#inTurn(async () => {
      try {
        await this.#start(location, model);
      } catch (error) {
        this.#deferred.add(model);
        if (error instanceof Unreachable) return this.#logError(error);
        // With nobody left to throw to, the next attempt logs the refusal.
        if (!isAwaited) return;
        this.#waiting.delete(location);
        await this.#closeIfUnused();
        throw error;
      }
    });
    try {
      // A new store has nothing to refuse a model for, so only calls need wait for it.
      const making = new Promise<void>((resolve) => (this.#store.isMaking ? resolve() : (this.#onMaking = resolve)));
      await within(INSTALL_WAIT_MS, Promise.race([starting, making]));
    } finally {
      isAwaited = false;
      this.#refresh();
    }
  }

  async uninstall(location: string): Promise<void> {
    if (this.#contested.delete(location)) {
      this.#leaving.set(location, this.options.clock() + HANDOVER_MS);
      return this.#beat(PULSE_MS);
    }
    this.#leaving.delete(location);
    this.#waiting.delete(location);
    const removing = this.#inTurn(() => {
      this.#running.delete(location);
      this.#refresh();
      return this.#closeIfUnused();
    });
    return within(INSTALL_WAIT_MS, removing);
  }

  callFinished(call: FinishedCall): void {
    if (this.#wantsCalls) this.#calls.offer(call);
  }

  /** Answers one of the monitor's services. */
  async run(id: string, inputs: Row, signal?: AbortSignal): Promise<Row> {
    if (this.#wantsCalls) this.#calls.resume();
    try {
      if (id === SEND_EVENT) {
        const { delivered, note } = await this.#send(eventOf(inputs), signal);
        return { delivered: String(delivered), note };
      }
      const ready = this.#waiting.size === 0 ? this.#store.current : undefined;
      const engine = ready ?? (await this.#inTurn(() => this.#settle()));
      if (id === FAILED_EVENTS) {
        const { limit, offset } = pagingOf(inputs);
        return {
          events: await listFailures(engine.database.query, limit, offset),
          droppedCalls: String(this.#calls.dropped),
        };
      }
      const context = [...this.#running.values()]
        .flatMap(({ contexts }) => contexts)
        .find((each) => serviceIdOf(each) === id);
      if (!context) throw new ServiceError('SERVICE_NOT_FOUND', `No monitor model that runs has the service "${id}".`);
      const instances = await listInstances(engine, context, inputs, this.options.clock());
      return { total: String(await engine.tableOf(context).count(engine.database.query)), instances };
    } catch (error) {
      if (error instanceof Fault) throw new InvalidInputError(error.message);
      if (error instanceof ServiceError) throw error;
      if (error instanceof Unconfirmed && id === SEND_EVENT) {
        const remedy = 'The event may have been stored. Only one with a globalInstanceId can safely be sent anew.';
        throw new ServiceError('INCOMPLETE', `${error.message} ${remedy}`, { cause: error, mayHaveChanged: true });
      }
      throw new ServiceError('SERVICE_UNAVAILABLE', messageOf(error), { cause: error });
    }
  }

  /** Runs the ticks that are due. Each takes its own turn, so events get in between. */
  async tick(): Promise<void> {
    for (const [location, until] of this.#leaving) if (until <= this.options.clock()) await this.uninstall(location);
    if (this.#waiting.size > 0 || !this.#store.current) await this.#inTurn(() => this.#settle());
    for (let busy = true; busy && !this.#stopped;) {
      busy = false;
      for (const [location, model] of this.#running) {
        const whileRunning = <T>(job: (engine: Engine) => Promise<T>): Promise<T | undefined> =>
          this.#inTurn(async () => (this.#running.get(location) === model ? job(await this.#settle()) : undefined));
        for (const context of model.contexts.filter(({ timers }) => timers.length > 0)) {
          for (const id of (await whileRunning((engine) => engine.findDue(context))) ?? []) {
            await whileRunning((engine) => engine.tick(context, id));
            busy = true;
          }
        }
      }
    }
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    this.#wantsCalls = false;
    clearTimeout(this.#pulse);
    await within(DRAIN_WAIT_MS, this.#calls.drained());
    this.#calls.stop();
    await this.#store.stop();
  }

  #send(event: string, signal?: AbortSignal): Promise<Receipt> {
    return this.#inTurn(async () => {
      const engine = await this.#settle();
      // Its sender has been told that it failed, and may send it again.
      signal?.throwIfAborted();
      return engine.send(event, this.#subscriptions);
    });
  }

  /** The other files that have the model's id or one of its services, and what each has. */
  #rivalsOf(location: string, model: Model): { file: string; what: string }[] {
    const ids = new Set(model.contexts.map(serviceIdOf));
    return [...this.#running, ...this.#waiting].flatMap(([file, other]) => {
      const shared = other.contexts.map(serviceIdOf).find((id) => ids.has(id));
      if (file === location || (other.id !== model.id && shared === undefined)) return [];
      return { file, what: other.id === model.id ? `the model "${model.id}"` : `the service "${shared}"` };
    });
  }

  #checkRivals(location: string, model: Model): void {
    const rival = this.#rivalsOf(location, model).find(({ file }) => !this.#leaving.has(file));
    if (!rival) return;
    this.#contested.add(rival.file);
    throw new Fault(`${rival.file} already has ${rival.what}. Remove one file, or give one model another id.`);
  }

  async #start(location: string, model: Model): Promise<void> {
    if (this.#waiting.get(location) !== model) return;
    await (await this.#store.engine(this.#running.values())).adopt(model);
    // A rival that still runs is one whose file has gone.
    for (const { file } of this.#rivalsOf(location, model)) {
      this.#running.delete(file);
      if (this.#leaving.delete(file)) this.#waiting.delete(file);
    }
    this.#running.set(location, model);
    if (this.#waiting.get(location) === model) this.#waiting.delete(location);
    this.#refresh();
  }

  /** The engine, with no model left waiting: an event must not pass by a model that is about to start. */
  async #settle(): Promise<Engine> {
    for (const [location, model] of this.#waiting) {
      // A model whose `install` is further back in the queue starts there, where a refusal can be thrown.
      if (!this.#deferred.has(model)) continue;
      try {
        await this.#start(location, model);
      } catch (error) {
        if (!(error instanceof Fault)) throw error;
        this.options.log.error(`${location}: ${error.message}`);
        this.#waiting.delete(location);
        this.#refresh();
        await this.#closeIfUnused();
      }
    }
    if (this.#running.size === 0) throw noModel();
    return this.#store.engine(this.#running.values());
  }

  async #closeIfUnused(): Promise<void> {
    if (this.#running.size + this.#waiting.size === 0) await this.#store.close();
  }

  #refresh(): void {
    const known = [...new Map([...this.#waiting, ...this.#running]).values()];
    const eventsOf = (models: Iterable<Model>): InboundEvent[] =>
      [...models].flatMap(({ contexts }) => contexts.flatMap(({ events }) => events));
    this.#subscriptions = eventsOf(this.#running.values());
    this.#wantsCalls =
      !this.#stopped && eventsOf(known).some(({ extensionName = CALL_EVENT }) => extensionName === CALL_EVENT);
    this.commonServices = commonServices(
      exampleEvent(eventsOf(known).filter(({ extensionName }) => extensionName !== CALL_EVENT)),
    );
    this.services = new Map(
      known.flatMap((model) =>
        model.contexts.map(
          (context) => [serviceIdOf(context), { context, description: describeContext(model, context) }] as const,
        ),
      ),
    );
    this.options.changed();
    this.#beat(PULSE_MS);
  }

  /** Looks for due ticks, and after waiting and leaving models, for as long as there can be any. */
  #beat(afterMs: number): void {
    const isTimed = [...this.#running.values()].some(({ contexts }) =>
      contexts.some(({ timers }) => timers.length > 0),
    );
    if (this.#pulse || this.#stopped || !(isTimed || this.#waiting.size + this.#leaving.size > 0)) return;
    const again = (error?: unknown): void => {
      if (error === undefined) this.#lastLoggedError = undefined;
      else this.#logError(error);
      this.#pulse = undefined;
      this.#beat(error === undefined ? PULSE_MS : RETRY_MS);
    };
    this.#pulse = setTimeout(() => void this.tick().then(again, again), afterMs).unref();
  }

  /** Logs an error, unless it repeats the last one. */
  #logError(error: unknown): void {
    if (this.#stopped || error instanceof ServiceError || this.#lastLoggedError === messageOf(error)) return;
    this.#lastLoggedError = messageOf(error);
    this.options.log.error(`${this.#lastLoggedError} The monitor keeps trying.`);
  }
}

function eventOf(inputs: Row): string {
  const event = textInput(inputs, 'event');
  if (Buffer.byteLength(event) <= LARGEST_EVENT) return event;
  throw new ServiceError('TOO_LARGE', 'An event may be 1 MB at most. Send only the fields that the models read.');
}
