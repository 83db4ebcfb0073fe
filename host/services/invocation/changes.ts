import { ServiceError, type CallStep, type ErrorCode, type ServiceEffect } from '../../../sdk/index.js';
import { isRefusal } from './error-codes.js';

const MOST_STEPS = 1000;
const SAFE_METHODS = new Set(['GET', 'HEAD']);

/** One run of a transport, and what the host has seen of it. */
interface Run {
  /** The HTTP methods that it has asked leave for. A connection of another kind is `undefined`. */
  readonly methods: Set<string | undefined>;
  /** A call that it made has failed, so an error that it throws may speak only of that call. */
  hadNestedFailure: boolean;
}

/** Answers "did it happen?" for one call, from the runs of its transport and the calls that those make. */
export class Changes {
  effect?: ServiceEffect;
  /** Whether the caller may know of this service, and so may be told of it among the steps of another. */
  isKnown = false;
  /** Its transport changes nothing by itself, so only the calls that it makes count. */
  onlyInvokes = false;
  private outcome: CallStep['outcome'] = 'RUNNING';
  /** By the runs and nested calls that have ended. */
  private changed = false;
  private changedBeforeRun = false;
  private run?: Run;
  private readonly nested: Changes[] = [];
  private readonly running = new Set<Changes>();

  constructor(
    private readonly service: string,
    private readonly parent?: Changes,
  ) {
    parent?.running.add(this);
    if (parent && parent.nested.length < MOST_STEPS) parent.nested.push(this);
  }

  get mayHaveChanged(): boolean {
    // A nested call that its caller no longer waits for goes on, and may yet reach its transport.
    const mayYetChange = (each: Changes): boolean => each.effect !== 'read' || each.mayHaveChanged;
    return this.changed || (this.run !== undefined && this.mayWrite) || [...this.running].some(mayYetChange);
  }

  get steps(): CallStep[] {
    return this.nested.filter(({ isKnown }) => isKnown).map(({ service, outcome }) => ({ service, outcome }));
  }

  /** Whether the present run has already sent an HTTP request that may change something. */
  get hasSentWrite(): boolean {
    return [...(this.run?.methods ?? [])].some((method) => method !== undefined && !SAFE_METHODS.has(method));
  }

  /** An unknown effect counts as a write, unless every request was a GET or a HEAD. */
  private get mayWrite(): boolean {
    if (this.onlyInvokes) return false;
    if (this.effect !== undefined) return this.effect !== 'read';
    const methods = [...(this.run?.methods ?? [])];
    return methods.length === 0 || methods.some((method) => !SAFE_METHODS.has(method ?? ''));
  }

  beginRun(): void {
    this.changedBeforeRun = this.changed;
    this.run = { methods: new Set(), hadNestedFailure: false };
  }

  noteRequest(method: string | undefined): void {
    this.run?.methods.add(method?.toUpperCase());
  }

  /** A status of 400-499 is the far side's refusal. What the transport `said` itself counts for more. */
  runReturned(status: number, said: boolean | undefined): void {
    this.endRun(said ?? ((status < 400 || status > 499) && this.mayWrite));
  }

  runThrew(thrown: unknown): void {
    if (!(thrown instanceof ServiceError)) return this.endRun(this.mayWrite);
    const passesOn = this.run?.hadNestedFailure === true;
    if (thrown.mayHaveChanged === true || thrown.code === 'INCOMPLETE') this.endRun(true);
    else if (thrown.mayHaveChanged === false && !passesOn) this.endRun(false);
    else this.endRun(isRefusal(thrown.code) ? passesOn && this.hasSentWrite : this.mayWrite);
  }

  /** The run that has just failed has taken back all that its nested calls did. */
  undone(): void {
    this.changed = this.changedBeforeRun;
  }

  /** The call has ended. */
  end(outcome: 'OK' | ErrorCode): void {
    this.outcome = outcome;
    const { parent } = this;
    if (!parent) return;
    parent.running.delete(this);
    parent.changed ||= this.mayHaveChanged;
    if (parent.run && outcome !== 'OK') parent.run.hadNestedFailure = true;
  }

  private endRun(changed: boolean): void {
    this.changed ||= changed && this.effect !== 'read';
    this.run = undefined;
  }
}

/** Whether an error's own words tell the caller to come back, which must not be said once something has changed. */
export const invitesRepeat = ({ code, retryAfterMs }: ServiceError): boolean =>
  isRefusal(code) &&
  (retryAfterMs !== undefined || ['RATE_LIMITED', 'CREDENTIALS_REQUIRED', 'CONNECT_REQUIRED'].includes(code));

/** The same failure, told to a caller whose call may have changed something. A refusal becomes `INCOMPLETE`. */
export function afterChange(error: ServiceError, steps: readonly CallStep[] = []): ServiceError {
  const { code, message, transportStatus, retryAfterMs, connectionFailed } = error;
  if (code === 'INCOMPLETE') return new ServiceError(code, message, { transportStatus, mayHaveChanged: true, steps });
  if (!isRefusal(code)) {
    const details = { transportStatus, retryAfterMs, connectionFailed, steps: steps.length > 0 ? steps : undefined };
    return new ServiceError(code, message, { ...details, mayHaveChanged: true });
  }
  const cause = `The work may have begun when it was stopped as ${code}${invitesRepeat(error) ? '.' : `: ${message}`}`;
  return new ServiceError('INCOMPLETE', `${cause} Find out what was done before you repeat the call.`, {
    mayHaveChanged: true,
    steps,
  });
}
