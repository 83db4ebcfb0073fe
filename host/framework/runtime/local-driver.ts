import type { BundleFiles, ComponentContext } from '../../../sdk/index.js';
import { connectionThrough, type SendRequest } from '../../../sdk/outbound.js';
import { formatDuration, withDeadline } from '../../async/deadline.js';
import { logFault, runAs } from './faults.js';
import type { BundleCode } from './evaluate.js';
import type { ComponentDeclaration, ReferenceDeclaration } from '../manifest/manifest.js';
import { connectionMeant, PLAIN } from '../manifest/setup.js';
import type { Log } from '../../reporting/log.js';
import type { ComponentDriver, Properties, RequiredMethods, StartedComponent, Target } from './driver.js';

/** What the components of one generation share. */
export interface BundleEnvironment {
  readonly bundle: string;
  readonly code: BundleCode;
  readonly files: BundleFiles;
  readonly log: Log;
  readonly requiredMethods: RequiredMethods;
  readonly send: SendRequest;
  dataFolder(): string;
}

type Members = Record<string, unknown>;

function injectedValue(reference: ReferenceDeclaration, targets: readonly Target[]): unknown {
  const values = targets.map(({ service, properties }) => {
    if (reference.injects === 'properties') return properties;
    return reference.injects === 'tuple' ? [properties, service] : service;
  });
  return reference.multiple ? values : values[0];
}

/** Drives a component object in this process. */
export class LocalDriver implements ComponentDriver {
  private object: Members = {};
  private properties: Properties = {};
  private activated = false;
  private disposed = false;
  private readonly bound: (readonly Target[])[] = [];
  private readonly disposers: (() => unknown)[] = [];
  private readonly log: Log;
  private readonly context: ComponentContext;

  constructor(
    private readonly declaration: ComponentDeclaration,
    private readonly environment: BundleEnvironment,
  ) {
    this.log = environment.log.child({ component: declaration.name });
    const properties = (): Properties => this.properties;
    this.context = {
      get properties() {
        return properties();
      },
      get dataFolder() {
        return environment.dataFolder();
      },
      log: this.log,
      files: environment.files,
      settings: (declaration.setup ?? PLAIN).settings,
      connection: (name) => connectionThrough(environment.send, connectionMeant(declaration.setup, name)),
      onDispose: (dispose) => {
        if (this.disposed) void this.attempt('A disposer', dispose);
        else this.disposers.push(dispose);
      },
    };
  }

  async start(properties: Properties, targets: readonly (readonly Target[])[]): Promise<StartedComponent> {
    const { declaration } = this;
    this.properties = properties;
    if (this.environment.code.ready) await this.environment.code.ready;
    const injected = new Map(
      declaration.references.map((reference, index) => [
        reference.name,
        injectedValue(reference, targets[index] ?? []),
      ]),
    );
    this.object = this.enter(() => this.environment.code.construct(declaration, injected)) as Members;
    this.checkMethods();
    for (const [index, reference] of declaration.references.entries()) {
      const bound = (this.bound[index] = targets[index] ?? []);
      this.setField(reference, bound);
      for (const target of bound) await this.tell(reference.bind, target);
    }
    await this.enter(() => this.call(declaration.activate ?? 'activate', this.context));
    this.activated = true;
    return { service: this.object, modifiable: this.has(declaration.modified ?? 'modified') };
  }

  rebind(index: number, targets: readonly Target[]): void {
    const reference = this.declaration.references[index];
    const before = this.bound[index];
    if (!reference || !before) return;
    this.bound[index] = targets;
    void this.attempt(`Setting the field "${reference.field}"`, () => this.setField(reference, targets));
    for (const target of targets) {
      const earlier = before.find(({ id }) => id === target.id);
      if (!earlier) void this.tell(reference.bind, target);
      else if (earlier.properties !== target.properties) void this.tell(reference.updated, target);
    }
    for (const target of before) {
      if (!targets.some(({ id }) => id === target.id)) void this.tell(reference.unbind, target);
    }
  }

  modify(properties: Properties): void {
    this.properties = properties;
    const method = this.declaration.modified ?? 'modified';
    void this.attempt(`${method}()`, () => this.call(method, this.context));
  }

  async stop(deadlineMs: number): Promise<void> {
    const inTime = (what: string, work: Promise<void>): Promise<void> =>
      withDeadline(work, deadlineMs, () => `it did not finish within ${formatDuration(deadlineMs)}`).catch(
        (error: Error) => this.log.warn(`Gave up on ${what}: ${error.message}. Mend it, or raise limits.deactivateMs.`),
      );
    if (this.activated) {
      this.activated = false;
      const method = this.declaration.deactivate ?? 'deactivate';
      await inTime(
        `${method}()`,
        this.attempt(`${method}()`, () => this.call(method, this.context)),
      );
    }
    for (const [index, targets] of [...this.bound.splice(0).entries()].reverse()) {
      const unbind = this.declaration.references[index]?.unbind;
      if (unbind === undefined) continue;
      for (const target of targets.toReversed()) await inTime(`${unbind}()`, this.tell(unbind, target));
    }
    for (let dispose = this.disposers.pop(); dispose; dispose = this.disposers.pop()) {
      await inTime('a disposer', this.attempt('A disposer', dispose));
    }
    this.disposed = true;
  }

  private checkMethods(): void {
    const { declaration } = this;
    const expected = [
      ...declaration.provides.flatMap((name) =>
        (this.environment.requiredMethods.get(name) ?? []).map((method) => [method, `${name} requires`]),
      ),
      ...[declaration.activate, declaration.deactivate, declaration.modified].map((method) => [method, 'it declares']),
      ...declaration.references.flatMap(({ name, bind, unbind, updated }) =>
        [bind, unbind, updated].map((method) => [method, `its reference "${name}" names`]),
      ),
    ];
    const missing = expected.filter(([method]) => method !== undefined && !this.has(method));
    if (missing.length === 0) return;
    const list = missing.map(([method, why]) => `${method}(), which ${why}`).join('; ');
    throw new Error(`its class in ${declaration.module} lacks ${list}. Add what is missing, or correct the manifest.`);
  }

  private setField(reference: ReferenceDeclaration, targets: readonly Target[]): void {
    if (reference.field === undefined) return;
    const value = injectedValue(reference, targets);
    const held = this.object[reference.field];
    if (reference.updatesField && Array.isArray(held) && Array.isArray(value)) {
      held.splice(0, held.length, ...(value as unknown[]));
    } else {
      this.object[reference.field] = value;
    }
  }

  private async tell(method: string | undefined, { service, properties }: Target): Promise<void> {
    if (method !== undefined) await this.attempt(`${method}()`, () => this.call(method, service, properties));
  }

  private async attempt(what: string, work: () => unknown): Promise<void> {
    try {
      await this.enter(work);
    } catch (error) {
      logFault(this.log, `${what} of component "${this.declaration.name}" threw`, error);
    }
  }

  private enter<T>(work: () => T): T {
    return runAs(this.environment.bundle, work);
  }

  private has(method: string): boolean {
    return typeof this.object[method] === 'function';
  }

  private call(method: string, ...args: unknown[]): unknown {
    const member = this.object[method];
    return typeof member === 'function' ? Reflect.apply(member, this.object, args) : undefined;
  }
}
