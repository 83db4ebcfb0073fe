import { passesFilter, passesTarget, whyBarred } from '../components/component.js';
import { HOST_BUNDLE } from '../components/host-bundle.js';
import {
  declaredProviders,
  describeReference,
  describeRequirement,
  bundlesProviding,
  referenceCycle,
  unmetReferences,
} from '../components/unmet.js';
import type { Placement, Plan, UnmetRequirement } from '../components/snapshot.js';
import type { ReferenceDeclaration } from '../manifest/manifest.js';
import type { BundleStatus, ComponentStatus } from './status.js';
import { nearestNames } from '../../reporting/suggest.js';

/** A thing, its state, and what that state comes from, down to the first cause. */
export interface Diagnosis {
  readonly kind: 'bundle' | 'component' | 'reference' | 'import' | 'service' | 'transport' | 'file';
  readonly name: string;
  /** For a component, the bundle that holds it. */
  readonly bundle?: string;
  readonly state: string;
  readonly detail: string;
  readonly causes: readonly Diagnosis[];
}

const MOST_CANDIDATES = 5;
/** Properties that the host adds are of no help, and the others may be secrets unless a filter names them. */
const FILTER_KEY = /\(([^&|!()=<>~]+)[=<>~]/g;

/** Answers "why is it not running?". One diagnostician explains each thing once, which also ends cycles. */
export class Diagnostician {
  private readonly explained = new Set<object>();

  constructor(
    private readonly statuses: readonly BundleStatus[],
    private readonly plan: Plan,
    private readonly sees: (bundle: string) => boolean,
  ) {}

  /** The bundles and components called `name`. */
  named(name: string): Diagnosis[] {
    return this.statuses.flatMap((bundle) => {
      if (bundle.name === name) return [this.bundle(bundle)];
      return bundle.components.filter((each) => each.name === name).map((each) => this.component(bundle, each));
    });
  }

  names(): string[] {
    return this.statuses.flatMap(({ name, components }) => [name, ...components.map((each) => each.name)]);
  }

  bundleNamed(name: string): Diagnosis[] {
    return this.statuses.filter((bundle) => bundle.name === name).map((bundle) => this.bundle(bundle));
  }

  /** The components that would provide an interface if they ran, those of `preferredBundle` alone if it has any. */
  idleProviders(interfaceName: string, preferredBundle?: string): Diagnosis[] {
    const idle = this.statuses.flatMap((bundle) =>
      bundle.components
        .filter(({ provides, state }) => provides.includes(interfaceName) && state !== 'active')
        .map((component) => ({ bundle, component })),
    );
    const own = idle.filter(({ bundle }) => bundle.name === preferredBundle);
    return (own.length > 0 ? own : idle)
      .slice(0, MOST_CANDIDATES)
      .map(({ bundle, component }) => this.component(bundle, component));
  }

  private bundle(status: BundleStatus): Diagnosis {
    const { name, state, version, location, error, reason } = status;
    if (this.repeats(status)) return { kind: 'bundle', name, state, detail: 'See above.', causes: [] };
    const unmet = this.plan.get(name)?.unmet ?? [];
    const causes =
      unmet.length > 0
        ? unmet.map((requirement) => this.requirement(requirement))
        : status.components.filter(() => state !== 'disabled').map((component) => this.component(status, component));
    const words = [`Version ${version}, from ${location}.`, causes.length > 0 && unmet.length === 0 ? '' : reason];
    const shownBelow = status.components.some((component) => component.reason === error);
    return {
      kind: 'bundle',
      name,
      state,
      detail: [...words, shownBelow ? '' : error].filter(Boolean).join(' '),
      causes,
    };
  }

  private requirement(requirement: UnmetRequirement): Diagnosis {
    const causes = bundlesProviding(requirement, this.plan).flatMap(({ bundle, version }): Diagnosis[] => {
      const { name } = bundle.runnable.manifest;
      if (requirement.range.includes(version)) return this.bundleNamed(name);
      const detail = `It has version ${version.text}, which is outside ${requirement.range.text}.`;
      return [{ kind: 'bundle', name, state: 'rejected', detail, causes: [] }];
    });
    const exported = [...this.plan.values()].flatMap(({ runnable: { manifest } }) =>
      (requirement.kind === 'bundle' ? [manifest] : manifest.exports).map(({ name }) => name),
    );
    const detail = `It needs ${describeRequirement(requirement)}.${causes.length > 0 ? '' : absence(requirement.name, exported)}`;
    return { kind: 'import', name: requirement.name, state: 'unmet', detail, causes };
  }

  private component(bundle: BundleStatus, status: ComponentStatus): Diagnosis {
    const { name, state } = status;
    const leaf = (detail: string, causes: Diagnosis[] = []): Diagnosis => ({
      kind: 'component',
      name,
      bundle: bundle.name,
      state,
      detail,
      causes,
    });
    if (this.repeats(status)) return leaf('See above.');
    const where = `In bundle "${bundle.name}".`;
    const placement = this.plan.get(bundle.name)?.components.get(name);
    if (state === 'satisfied') return leaf(`${where} It is delayed, and activates when something uses it.`);
    if (state === 'waiting' && this.plan.get(bundle.name)?.unmet.length) return leaf(where, [this.bundle(bundle)]);
    const unmet =
      state === 'waiting' && placement && !placement.component.obstacle ? unmetReferences(placement, this.plan) : [];
    if (!placement || unmet.length === 0) return leaf([where, status.reason].filter(Boolean).join(' '));
    const cycle = referenceCycle(placement, this.plan);
    return leaf(
      cycle
        ? `${where} Its mandatory references form a cycle: ${cycle.join(' -> ')}. Make one of them optional.`
        : where,
      unmet.map((reference) => this.reference(reference)),
    );
  }

  private reference(reference: ReferenceDeclaration): Diagnosis {
    const declared = declaredProviders(this.plan);
    const candidates = declared.of(reference.interface);
    const passing = candidates.filter(({ component }) => passesTarget(reference, component));
    const nearest = [...passing, ...candidates.filter((each) => !passing.includes(each))].slice(0, MOST_CANDIDATES);
    const switchedOff = this.statuses
      .filter(({ name }) => !this.plan.has(name))
      .flatMap((bundle) =>
        bundle.components
          .filter(({ provides }) => provides.includes(reference.interface ?? ''))
          .map((component) => this.component(bundle, component)),
      );
    const causes = [
      ...nearest.flatMap((each) => this.candidate(reference, each, passing.includes(each))),
      ...switchedOff,
    ];
    const broken = this.statuses.filter(
      ({ name, state, components }) => state === 'failed' && components.length === 0 && this.sees(name),
    );
    const hint =
      broken.length > 0 ? ` It may be in a bundle that failed: ${broken.map(({ name }) => name).join(', ')}.` : '';
    const none = causes.length > 0 ? '' : absence(reference.interface ?? '', declared.interfaceNames()) + hint;
    return {
      kind: 'reference',
      name: reference.name,
      state: 'unmet',
      detail: `It needs ${describeReference(reference)}.${none}`,
      causes,
    };
  }

  private candidate(reference: ReferenceDeclaration, { component }: Placement, passes: boolean): Diagnosis[] {
    const bundleName = component.runnable.manifest.name;
    if (passes) {
      const bundle = this.statuses.find(({ name }) => name === bundleName);
      const status = bundle?.components.find(({ name }) => name === component.name);
      return bundle && status ? [this.component(bundle, status)] : [];
    }
    const keys = new Set([...(reference.target?.text ?? '').matchAll(FILTER_KEY)].map(([, key = '']) => key.trim()));
    const values = [...keys].map((key) => {
      const found = Object.entries(component.published).find(([name]) => name.toLowerCase() === key.toLowerCase());
      return found ? `${key}=${JSON.stringify(found[1])}` : `no ${key}`;
    });
    const where = bundleName === HOST_BUNDLE ? 'Provided by the host.' : `In bundle "${bundleName}".`;
    const barred = passesFilter(reference, component) ? whyBarred(reference, component) : undefined;
    const detail = `${where} ${barred ?? `The filter rejects it: it has ${values.join(', ')}.`}`;
    return [{ kind: 'component', name: component.name, bundle: bundleName, state: 'rejected', detail, causes: [] }];
  }

  private repeats(subject: object): boolean {
    const known = this.explained.has(subject);
    this.explained.add(subject);
    return known;
  }
}

function absence(name: string, known: Iterable<string>): string {
  const near = nearestNames(name, known).map((each) => `"${each}"`);
  return ` No installed bundle offers it.${near.length > 0 ? ` Did you mean ${near.join(' or ')}?` : ''}`;
}
