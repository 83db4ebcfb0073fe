import { whyNotLoaded, whyNotRunning, unmetReferences } from '../components/unmet.js';
import { awaitsApproval, needsLead, type Objection } from '../../reporting/problems.js';
import { hasThrown, type BundlePlacement, type Placement, type Plan } from '../components/snapshot.js';
import type { BundleCandidate } from '../generations/generations.js';
import type { About, Permissions } from '../manifest/manifest.js';
import type { Setup } from '../manifest/setup.js';

export interface ReferenceStatus {
  readonly name: string;
  readonly interface?: string;
  readonly target?: string;
  readonly cardinality: '0..1' | '1..1' | '0..n' | '1..n';
  readonly policy: 'static' | 'dynamic';
  /** The components that it is bound to, or would be on first use. */
  readonly boundTo: readonly { readonly bundle: string; readonly component: string }[];
  /** It is mandatory, and nothing meets it. */
  readonly unmet: boolean;
}

export interface ComponentStatus {
  readonly name: string;
  readonly state: 'active' | 'satisfied' | 'waiting' | 'failed' | 'disabled';
  readonly reason?: string;
  readonly provides: readonly string[];
  readonly references: readonly ReferenceStatus[];
}

/** Whose a bundle is, what it asks of the configuration, and what it has. Its permissions count only if it is confined. */
export interface Terms extends About {
  /** The fingerprint of the key that signed exactly its files. Only `trustedKeys` says whether that key is trusted. */
  readonly signer?: string;
  readonly confined: boolean;
  readonly permissions: Permissions;
  /** What the configuration grants it or its team, if it is confined. */
  readonly grant?: Permissions;
  /** What it asks for beyond that, and the lines of the configuration that would grant it. */
  readonly ungranted?: { readonly permissions: Permissions; readonly lines: string };
  /** Each as the manifest declares it, with its `value` unless that is secret or differs by instance. */
  readonly settings?: Readonly<Record<string, Readonly<Record<string, unknown>>>>;
  /** Those that run, each with its settings that are not secret. */
  readonly instances?: Readonly<Record<string, Pick<Setup, 'settings' | 'connections'>>>;
}

export interface BundleStatus extends Terms {
  readonly name: string;
  /** The one that is running; if none is, the one on disk. */
  readonly version: string;
  readonly state: 'active' | 'waiting' | 'failed' | 'disabled';
  readonly location: string;
  readonly shipped: boolean;
  /** Why it is waiting or disabled. */
  readonly reason?: string;
  /** The last failed install or update. */
  readonly error?: string;
  /** Its error is the reason why an update is held back. */
  readonly heldBack?: true;
  /** Its update is held back, and an admin may approve it. */
  readonly awaitsApproval?: true;
  readonly components: readonly ComponentStatus[];
}

/** All that is known of one bundle name. */
export interface BundleFacts {
  readonly candidate: BundleCandidate;
  /** Why it is switched off, if it is. */
  readonly disabled?: string;
  /** Why it may not start yet, if the host cannot tell whether it is switched off. */
  readonly unadmitted?: string;
  readonly heldBack?: Objection;
  readonly live: Plan;
  readonly planned: Plan;
  readonly permissions: Terms;
  /** What is wrong with the settings of the version that runs. */
  readonly misconfigured?: string;
}

/** It is sound, and lacks only some lines in the configuration. */
const isWaiting = (objection?: Objection): boolean => ['NOT_GRANTED', 'UNCONFIGURED'].includes(objection?.code ?? '');

function referencesOf(placement: Placement, plan: Plan): ReferenceStatus[] {
  const unmet = placement.state === 'waiting' ? unmetReferences(placement, plan) : [];
  return placement.component.references.map((reference, index) => {
    const targets = placement.instance?.bound[index]?.map(({ recipe }) => recipe) ?? placement.bindings[index] ?? [];
    return {
      name: reference.name,
      interface: reference.interface,
      target: reference.target?.text,
      cardinality: `${reference.optional ? 0 : 1}..${reference.multiple ? 'n' : 1}`,
      policy: reference.dynamic ? 'dynamic' : 'static',
      boundTo: targets.map(({ bundle, name }) => ({ bundle, component: name })),
      unmet: unmet.includes(reference),
    };
  });
}

function componentStatus(placement: Placement, plan: Plan, published: boolean): ComponentStatus {
  const { name, declaration } = placement.component;
  const common = { provides: declaration.provides, references: referencesOf(placement, plan) };
  if (placement.state !== 'satisfied') {
    return { name, state: placement.state, reason: whyNotRunning(placement, plan), ...common };
  }
  if (!published) return { name, state: 'waiting', reason: 'It is starting.', ...common };
  return { name, state: placement.instance ? 'active' : 'satisfied', ...common };
}

function stateOf(bundle: BundlePlacement, components: readonly ComponentStatus[]): BundleStatus['state'] {
  const any = (...states: string[]): boolean => components.some(({ state }) => states.includes(state));
  if (bundle.wiring?.error !== undefined || bundle.wiring?.runtime?.isDown || any('failed')) return 'failed';
  return !bundle.wiring || (any('waiting') && !any('active', 'satisfied')) ? 'waiting' : 'active';
}

/** A bundle's `error`, and whether the framework logged it, with a stack, when it happened. */
export function errorOf({
  candidate,
  heldBack,
  live,
  planned,
  misconfigured,
}: BundleFacts): { text: string; isLogged: boolean } | undefined {
  const { name, version, location, error } = candidate;
  if (error !== undefined) return { text: error, isLogged: false };
  const bundle = live.get(name) ?? planned.get(name);
  if (isWaiting(heldBack) && !bundle) return undefined;
  if (heldBack) {
    const subject = bundle ? `The update to ${version.text}` : `Version ${version.text}`;
    const lead = needsLead(heldBack) ? `${subject}, in ${location}, is held back. ` : '';
    return { text: lead + heldBack.reason, isLogged: heldBack.isLogged === true };
  }
  if (!bundle) return undefined;
  const { wiring } = bundle;
  if (wiring?.runtime?.problem !== undefined) return { text: wiring.runtime.problem, isLogged: true };
  const placements = [...bundle.components.values()];
  const errors = new Set(
    [misconfigured, wiring?.error, ...placements.map((each) => each.error)].filter((text) => text !== undefined),
  );
  if (errors.size === 0) return undefined;
  return { text: [...errors].join('\n'), isLogged: wiring?.error !== undefined || placements.some(hasThrown) };
}

export function bundleStatus(facts: BundleFacts): BundleStatus {
  const { candidate, disabled, unadmitted, heldBack, live, planned } = facts;
  const { name, location, shipped } = candidate;
  const isHeldBack = heldBack !== undefined && heldBack.code !== 'REFUSED' && candidate.error === undefined;
  const published = live.has(name);
  const plan = published ? live : planned;
  const bundle = plan.get(name);
  if (!bundle) {
    const reason = disabled ?? unadmitted;
    const components = (candidate.generation?.manifest.components ?? []).map((declaration) => {
      const state = disabled === undefined ? ('waiting' as const) : ('disabled' as const);
      return { name: declaration.name, state, reason, provides: declaration.provides, references: [] };
    });
    const state =
      disabled === undefined
        ? candidate.generation && !['REFUSED', 'UNFIT'].includes(heldBack?.code ?? '')
          ? 'waiting'
          : 'failed'
        : 'disabled';
    return {
      name,
      version: candidate.version.text,
      state,
      location,
      shipped,
      ...facts.permissions,
      reason: reason ?? (isWaiting(heldBack) ? heldBack?.reason : undefined),
      error: errorOf(facts)?.text,
      ...(isHeldBack && { heldBack: true }),
      ...(isHeldBack && awaitsApproval(heldBack) && { awaitsApproval: true }),
      components,
    };
  }
  const placements = [...bundle.components.values()];
  const components = placements.map((placement) => componentStatus(placement, plan, published));
  const ownState = stateOf(bundle, components);
  const state = ownState === 'active' && !published ? 'waiting' : ownState;
  const waiting = components.find((component) => component.state === 'waiting')?.reason ?? 'It is starting.';
  return {
    name,
    version: bundle.runnable.manifest.version.text,
    state,
    location: heldBack === undefined && candidate.error === undefined ? location : bundle.runnable.location,
    shipped,
    ...facts.permissions,
    reason: state === 'waiting' ? (bundle.wiring ? waiting : whyNotLoaded(bundle, plan)) : undefined,
    error: errorOf(facts)?.text,
    ...(isHeldBack && { heldBack: true }),
    ...(isHeldBack && awaitsApproval(heldBack) && { awaitsApproval: true }),
    components,
  };
}
