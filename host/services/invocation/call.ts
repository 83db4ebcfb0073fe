import { randomUUID } from 'node:crypto';
import {
  ServiceError,
  type CallStep,
  type Credentials,
  type IUser,
  type MadeFor,
  type Row,
  type ServiceCall,
  type StepReport,
} from '../../../sdk/index.js';
import type { ByteBudget, Share } from '../../async/byte-budget.js';
import type { Config, PolicySettings, ServiceSettings } from '../../config/config.js';
import { originOf } from '../../config/origins.js';
import type { Instance, Lease, Setup } from '../../framework/index.js';
import { fronts } from '../access/rights.js';
import type { CatalogEntry } from '../catalog/entry.js';
import type { CompiledMapping } from '../mapping/compile.js';
import type { TraceStep } from '../mapping/compiled-mapping.js';
import type { Confinement } from '../permissions/confinement.js';
import { Changes } from './changes.js';
import type { ConfinedCall } from './confined-call.js';
import {
  isLong,
  maskerFor,
  maskNamed,
  passwordsIn,
  secretsAmong,
  secretsAmongInputs,
  secretsByName,
  secretSettings,
  secretsIn,
  secretsOfSetup,
  storedSecrets,
} from './masking.js';
import type { RealmCookie, Supplied } from './realm-cookies.js';
import type { InputRow } from '../mapping/rows.js';
import type { DefinedCall } from '../../../sdk/composition.js';

/** A call as it arrives, by whatever route. */
export interface CallRequest {
  readonly serviceId: string;
  readonly inputs: unknown;
  readonly user: IUser;
  readonly locale: string;
  readonly requestId: string;
  readonly traceparent?: string;
  readonly tracestate?: string;
  readonly supplied?: Supplied;
  /** The caller's HTTP headers, for credentials providers. */
  readonly headers?: Readonly<Record<string, string | string[] | undefined>>;
  /** A string for a `JSON` input is that string, and not JSON text. */
  readonly typed?: boolean;
  /** Every `JSON` value is JSON text, in and out, even one with `plainStrings`. */
  readonly jsonAsText?: boolean;
  /** The service is not run. The choices of this input are asked for, given `inputs`. */
  readonly choicesOf?: string;
  /** It is made for the choices of the call above, so it must only read, and is none of that call's steps. */
  readonly givesChoices?: boolean;
  /** It takes back an earlier call of the one above, so it goes on though that has been aborted. */
  readonly undoes?: boolean;
  /** An output that the far side gave as null is null, and not `""`. */
  readonly keepsNulls?: boolean;
  /** What its HTTP request holds of the budget for bytes, which lasts until the answer has been sent. */
  readonly share?: () => Share;
  /** Called once a call that may have changed something has succeeded, since its answer can still be lost. */
  readonly onChanged?: (steps: readonly CallStep[]) => void;
  /** Only for admins, and for the service's own team. */
  readonly traced?: boolean;
  /** The confined bundles and files that it is made for, whose grants must have the service. */
  readonly by?: readonly Confinement[];
  /** A description that is not in the catalog, to try it out. */
  readonly preview?: CatalogEntry;
  readonly keeper?: CallKeeper;
  /** Set if it came over HTTP. */
  readonly origin?: { readonly via: 'rest' | 'mcp'; readonly address: string };
}

/** Keeps a call's answer in the store. */
export interface CallKeeper {
  /** Hears of the call, and of each below it, once its inputs have the right form. It throws if that may not run. */
  admit(call: Call): Promise<void>;
  /** Hears of a call whose service is busy or unavailable. It throws if an earlier call answers for that. */
  recall(call: Call): Promise<void>;
  /** What the far side is given for a request or a nested call of `parent`, which has a key. */
  keyFor(parent: Call, target: string, content: string): string;
  /** The call has passed all checks. */
  accept(): void;
}

/** What a call holds while it runs. */
export interface CallRoute {
  readonly entry: CatalogEntry;
  readonly mapping: CompiledMapping;
  readonly transport: Instance;
  readonly provider?: Instance;
  /** Outermost first. */
  readonly policies: readonly (readonly [PolicySettings, Instance])[];
  /** Its transport runs in the host, can make nested calls, and may write. */
  readonly isWatched: boolean;
  /** For a service from `defineService`: what its `run` is lent. */
  readonly lent?: Omit<DefinedCall, keyof ServiceCall>;
}

export type CallStage =
  'find' | 'authorise' | 'inputs' | 'policies' | 'inbound' | 'credentials' | 'transport' | 'outbound';

export interface Trace {
  readonly steps: readonly (TraceStep & { readonly atMs: number })[];
  /** Milliseconds in each stage, and the `total`. */
  readonly timings: Readonly<Record<string, number>>;
  /** For a service of steps: what became of each that was begun. */
  readonly reports?: readonly StepReport[];
}

/** How a call ended. An error's message is safe to show to the caller. */
export type CallOutcome = { readonly trace?: Trace; readonly cookie?: RealmCookie } & (
  { readonly outputs: InputRow; readonly error?: undefined } | { readonly error: ServiceError }
);

const MOST_STEPS = 1000;
const LONGEST_STEP = 4000;

const round = (ms: number): number => Math.round(ms * 100) / 100;

/** The state of one call on its way through the pipeline. */
export class Call {
  /** Nested calls name their parent by this. */
  readonly id = randomUUID();
  readonly startedAt = Date.now();
  readonly controller = new AbortController();
  readonly depth: number;
  readonly changes: Changes;
  /** Its own, or that of the call above. */
  readonly keeper?: CallKeeper;
  /** What the far side is given for the caller's key. */
  idempotencyKey?: string;
  /** An earlier call with the same key answers for it, so it counts as no call. */
  isReplay = false;
  stage: CallStage = 'find';
  ended = false;
  /** A transport that undoes its work is running, so an abort does not end the call at once. */
  awaitsUndo = false;
  /** A shipped transport only waits for undos that have deadlines of their own, so none of them is cut off. */
  endsByItself = false;
  /** Until the service has been found, these lack its group's. */
  settings: ServiceSettings;
  lease?: Lease;
  /** Set once the service is known and the caller may know of it. */
  entry?: CatalogEntry;
  group?: string;
  /** The bundle of its transport, and that component's properties. */
  bundle?: string;
  properties?: object;
  /** That of its transport. */
  setup?: Setup;
  /** Set if something in its service is confined. */
  confined?: ConfinedCall;
  mapping?: CompiledMapping;
  inputs?: InputRow;
  sent?: Row;
  /** The transport's parameters that are an explicit null. */
  nulls?: Set<string>;
  cookie?: RealmCookie;
  traceparent?: string;
  /** The last place that its transport asked to go. */
  address?: string;
  /** Whom its answer holds for, as far as is known yet. */
  madeFor: MadeFor = 'anyone';
  /** What admins are told of its failure, and its caller is not. */
  hiddenCause?: string;
  /** What its policies did. */
  policyEvents?: { readonly policy: string; readonly event: string }[];
  /** Its caller has hung up, or has asked for its end. */
  wasCancelled = false;
  /** The caller may call the service. */
  authorised = false;
  /** It counts against its service's `maxConcurrent`. */
  admitted = false;
  readonly credentials: Credentials[] = [];
  /** Only for a traced call of a service of steps. */
  reports?: readonly StepReport[];
  private named?: readonly string[];
  /** Its share of the budget, once it has needed one, and what that held for the request. */
  private room?: { readonly share: Share; readonly before: number };
  private waitedForRoomMs = 0;
  private readonly began = performance.now();
  private readonly steps: (TraceStep & { atMs: number })[] = [];
  private readonly stageStarts: [CallStage, number][] = [];

  constructor(
    readonly request: CallRequest,
    /** The configuration that goes with its snapshot. */
    public config: Config,
    private readonly budget: ByteBudget,
    readonly parent?: Call,
  ) {
    this.keeper = request.keeper ?? parent?.keeper;
    this.depth = parent ? parent.depth + 1 : 0;
    this.changes = new Changes(request.serviceId, request.givesChoices ? undefined : parent?.changes);
    this.settings = config.service(request.serviceId);
    this.traceparent = request.traceparent;
    this.enter('find');
  }

  /** The operator lets the service that made this call do so for anybody. */
  get isFronted(): boolean {
    return this.parent !== undefined && fronts(this.parent.settings, this.request.serviceId);
  }

  get elapsedMs(): number {
    return performance.now() - this.began;
  }

  /** When it times out, by the wall clock as that is set now. */
  get deadline(): number {
    return Math.min(
      Date.now() + this.settings.timeoutMs - this.elapsedMs,
      (this.request.undoes ? undefined : this.parent?.deadline) ?? Infinity,
    );
  }

  /** Its answer, and so that of each call above it, holds for nobody beyond `madeFor`. */
  narrowTo(madeFor: MadeFor | undefined): void {
    if (madeFor === 'login' || (madeFor === 'user' && this.madeFor === 'anyone')) this.madeFor = madeFor;
    this.parent?.narrowTo(madeFor);
  }

  /** Waits until it may hold an answer of `total` bytes. */
  async reserveBytes(total: number): Promise<void> {
    if (this.ended) throw new ServiceError('TIMEOUT', 'The call has already ended.');
    if (!Number.isFinite(total)) throw new TypeError('reserveBytes() takes a number of bytes.');
    const { share, before } = this.takeRoom();
    const began = performance.now();
    await share.growTo(before + total);
    this.waitedForRoomMs += performance.now() - began;
  }

  /** Counts an answer that its transport has given. */
  holdBytes(total: number): void {
    if (this.ended) return;
    const { share, before } = this.takeRoom();
    share.settle(before + total, `"${this.request.serviceId}" has run, but its answer is too large to keep now`);
  }

  releaseBytes(): void {
    if (!this.request.share) this.room?.share.release();
  }

  /** The error for a deadline that has passed while it waited for room, or after it had waited longer than `fairMs`. */
  lackOfRoom(fairMs: number): ServiceError | undefined {
    if (!this.room || !(this.waitedForRoomMs > fairMs || this.budget.isAwaitedBy(this.room.share))) return undefined;
    return this.budget.refusal(`"${this.request.serviceId}" has run, but its answer could not be read in time`);
  }

  private takeRoom(): { readonly share: Share; readonly before: number } {
    if (this.room) return this.room;
    const share = this.request.share?.() ?? this.budget.share(this.parent?.takeRoom().share);
    return (this.room = { share, before: share.bytes });
  }

  get farOrigin(): string | undefined {
    const url = this.address === undefined ? null : URL.parse(this.address);
    return url ? originOf(url) : undefined;
  }

  /** Throws if the call has already ended, so that nothing more is done for a caller who has had an answer. */
  enter(stage: CallStage): void {
    if (this.ended) throw new ServiceError('TIMEOUT', 'The call has already ended.');
    this.stage = stage;
    if (this.request.traced) this.stageStarts.push([stage, this.elapsedMs]);
  }

  readonly note = (step: TraceStep): void => {
    if (!this.request.traced || this.ended || this.steps.length > MOST_STEPS) return;
    const last = { stage: step.stage, label: 'trace', text: `Steps past ${MOST_STEPS} are left out.` };
    this.steps.push({ ...(this.steps.length === MOST_STEPS ? last : step), atMs: round(this.elapsedMs) });
  };

  readonly reportStep = (report: StepReport): void => {
    if (!this.ended) this.reports = [...(this.reports ?? []).filter(({ id }) => id !== report.id), { ...report }];
  };

  /** Masked last of all, since credentials are known only after the first steps have been noted. */
  trace(): Trace | undefined {
    if (!this.request.traced) return undefined;
    // A trace shows each input as it is, so here even the shortest secret is hidden.
    const mask = this.masker(this.namedSecrets());
    const shorten = (text: string): string =>
      maskNamed(text.slice(0, LONGEST_STEP)) + (text.length > LONGEST_STEP ? `… (${text.length} characters)` : '');
    const total = this.elapsedMs;
    const timings: Record<string, number> = {};
    for (const [index, [stage, start]] of this.stageStarts.entries()) {
      timings[stage] = round((timings[stage] ?? 0) + (this.stageStarts[index + 1]?.[1] ?? total) - start);
    }
    const steps = this.steps.map((step) => ({ ...step, label: mask(step.label), text: shorten(mask(step.text)) }));
    return { steps, timings: { ...timings, total: round(total) }, reports: this.reports };
  }

  private namedSecrets(): readonly string[] {
    return this.inputs ? (this.named ??= secretsAmongInputs(this.inputs, this.mapping?.inputs)) : [];
  }

  /** Those of the calls above count too, since a service may hand its secret input on under another name. */
  private secretInputs(): string[] {
    const declared = this.mapping?.secretsIn(this.inputs ?? {}) ?? [];
    return [...declared, ...this.namedSecrets().filter(isLong), ...(this.parent?.secretInputs() ?? [])];
  }

  /** Hides the secrets that this call has touched, and, once a bundle's code has run, those that it could have. */
  masker(more: readonly string[] = []): (text: string) => string {
    const { config, mapping, sent, request } = this;
    return maskerFor(
      [
        ...(mapping?.needs.secretNames ?? []).map((name) => config.data.secrets[name] ?? ''),
        ...(mapping?.needs.connectionNames ?? []).flatMap((name) => passwordsIn(config.connectionUrl(name) ?? '')),
        ...[this.setup, this.entry?.setup].flatMap((each) => (each ? secretsOfSetup(each) : [])),
        ...(this.confined ? [...this.confined.secretsIn(this.credentials), ...this.confined.queries] : []),
        ...[...this.credentials, request.supplied ?? {}].flatMap(secretsIn),
        ...(sent || this.stage === 'policies'
          ? [...storedSecrets(config), ...secretsAmong(this.properties), ...secretSettings(this.lease?.snapshot)]
          : []),
      ],
      [...secretsByName(sent ?? {}), ...this.secretInputs(), ...more],
    );
  }
}
