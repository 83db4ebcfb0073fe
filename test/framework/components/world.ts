import { setImmediate as nextTurn } from 'node:timers/promises';
import { Leases } from '../../../host/framework/components/leases.js';
import { LocalDriver } from '../../../host/framework/runtime/local-driver.js';
import { Reconciler } from '../../../host/framework/components/reconciler.js';
import { readManifest } from '../../../host/framework/manifest/read-manifest.js';
import { bundleStatus } from '../../../host/framework/diagnosis/status.js';
import { MANIFEST_RULES } from '../../../host/services/catalog/manifest-rules.js';

/** A component as a test declares it: the manifest's keys, with `activate` and `modified` as functions. */
function declare(bundle, { name = bundle, activate, deactivate, modified, references = [], ...rest }) {
  const withMethods = references.map((reference, index) => {
    const referenceName = reference.name ?? `r${index}`;
    const methods = { bind: `bind${index}`, unbind: `unbind${index}`, updated: `updated${index}` };
    return { name: referenceName, field: referenceName, ...methods, ...reference };
  });
  return { name, module: 'main.js', references: withMethods, ...rest };
}

/** The real reconciler, manifest reader and driver, around component objects that record what happens to them. */
export class World {
  /** Such as `activate a@1`, where `a@1` is the component `a` of generation 1. */
  events = [];
  objects = [];
  logged = [];
  /** Broken rules that the objects noticed themselves. */
  violations = [];
  wanted = new Map();
  settings = {};
  deadlines = { activateMs: 60_000, deactivateMs: 60_000, drainMs: 60_000 };
  leases = new Leases();
  openRuntimes = 0;
  #generations = new Map();

  constructor() {
    const record = (message) => this.logged.push(message);
    this.log = { debug() {}, info: record, warn: record, error: record, child: () => this.log };
    this.reconciler = new Reconciler(this.leases, { contracts: [], deadlines: () => this.deadlines, log: this.log });
  }

  /** Installs or updates a bundle. `plugbay` has further manifest keys. */
  put(name, components, { version = '1.0.0', shipped = false, throwsOnLoad, ...plugbay } = {}) {
    const generation = (this.#generations.get(name) ?? 0) + 1;
    this.#generations.set(name, generation);
    const specs = [components].flat();
    const json = { name, version, plugbay: { components: specs.map((spec) => declare(name, spec)), ...plugbay } };
    const files = new Map([
      ['package.json', Buffer.from(JSON.stringify(json))],
      ['main.js', Buffer.from('')],
    ]);
    const manifest = readManifest(
      { location: name, path: name, form: 'archive', shipped, hash: '', files },
      MANIFEST_RULES,
    );
    const construct = (declaration) =>
      this.#construct(name, generation, declaration, specs[manifest.components.indexOf(declaration)]);
    const environment = { bundle: name, code: { construct }, log: this.log, requiredMethods: new Map() };
    const open = () => {
      if (throwsOnLoad) throw new Error(throwsOnLoad);
      this.openRuntimes++;
      return {
        driverFor: (declaration) => new LocalDriver(declaration, environment),
        exported: () => undefined,
        dispose: () => void this.openRuntimes--,
      };
    };
    this.wanted = new Map(this.wanted).set(name, { manifest, shipped, location: name, extensions: new Map(), open });
    return this.#apply();
  }

  remove(name) {
    this.wanted = new Map([...this.wanted].filter(([other]) => other !== name));
    return this.#apply();
  }

  configure(settings) {
    this.settings = settings;
    return this.#apply();
  }

  /** Waits for what is wanted to be published, and for retired objects that nothing holds to stop. */
  async settle() {
    for (let turns = 0, quiet = 0; quiet < 8; turns++) {
      if (turns > 500) {
        this.reconciler.want(new Map());
        throw new Error(`It never settles. The last events: ${this.events.slice(-12).join(', ')}`);
      }
      const before = this.events.length;
      await nextTurn();
      quiet = this.reconciler.isSettled && this.events.length === before ? quiet + 1 : 0;
    }
    return this;
  }

  /** The events since this was last called. */
  async news() {
    await this.settle();
    return this.events.splice(0);
  }

  instance(name) {
    return [...this.leases.snapshot.instances()].find(({ component }) => component.name === name);
  }

  /** The labels of what a published component's reference is bound to. */
  boundTo(name, reference = 'r0') {
    return [this.instance(name).service[reference] ?? []].flat().map(({ label }) => label);
  }

  status(name) {
    return bundleStatus(this.facts(name));
  }

  facts(name) {
    const { manifest } = this.wanted.get(name);
    const candidate = { name, version: manifest.version, location: name, shipped: false, generation: { manifest } };
    const { heldBack, plan } = this.reconciler;
    return { candidate, heldBack: heldBack.get(name), live: this.leases.snapshot.bundles, planned: plan };
  }

  #apply() {
    const { settings } = this;
    this.reconciler.want(this.wanted, () => settings);
    return this;
  }

  #construct(bundle, generation, declaration, spec) {
    const label = `${declaration.name}@${generation}`;
    const note = (verb, other) => this.events.push([verb, label, other?.label].filter(Boolean).join(' '));
    const object = { label, bundle, generation, activations: 0, deactivations: 0, starting: false };
    object.activate = async (context) => {
      object.starting = true;
      try {
        await spec.activate?.(context, object);
      } finally {
        object.starting = false;
      }
      object.activations++;
      object.properties = context.properties;
      note('activate');
    };
    object.deactivate = async () => {
      object.deactivations++;
      note('deactivate');
      await spec.deactivate?.(object);
    };
    if (spec.modified) {
      object.modified = ({ properties }) => {
        object.properties = properties;
        note('modified');
      };
    }
    for (const index of declaration.references.keys()) {
      for (const verb of ['unbind', 'updated']) object[`${verb}${index}`] = (other) => void note(verb, other);
      object[`bind${index}`] = (other) => {
        if (other.activations === 0 || other.deactivations > 0)
          this.violations.push(`${label} was given idle ${other.label}`);
        note('bind', other);
      };
    }
    this.objects.push(object);
    return object;
  }
}

export const provider = (properties = {}, rest = {}) => ({ provides: ['Word'], properties, ...rest });
export const ranked = (ranking, rest) => provider({ 'service.ranking': ranking }, rest);
export const consumer = (reference = {}, rest = {}) => ({ references: [{ interface: 'Word', ...reference }], ...rest });

/** A promise with its own `open`, to hold an activation or deactivation for as long as a test likes. */
export function gate() {
  let open;
  const promise = new Promise((resolve) => (open = resolve));
  return { wait: () => promise, open };
}

export const fails = (message) => () => {
  throw new Error(message);
};
