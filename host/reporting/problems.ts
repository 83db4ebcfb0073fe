import { SourceError } from '../../sdk/index.js';

export { SourceError };

/** Where something is written. */
export interface FilePosition {
  readonly file: string;
  readonly line?: number;
}

/** A position as messages show it: `file:line`, or the file alone. */
export function formatPosition({ file, line }: FilePosition): string {
  return line === undefined ? file : `${file}:${line}`;
}

/** What a reader has thrown or listed about the file at `location`, as errors that each have a place. */
export function sourceErrorsOf(said: unknown, location: string): SourceError[] {
  if (said instanceof AggregateError) return said.errors.flatMap((each) => sourceErrorsOf(each, location));
  return [said instanceof SourceError ? said : new SourceError(location, undefined, messageOf(said))];
}

/** What goes live as a whole: a bundle by its name, or a loose file by its location. */
export interface Subject {
  readonly kind: 'bundle' | 'file';
  readonly name: string;
}

/** A subject as one text, for maps and sets. */
export type SubjectKey = `${Subject['kind']} ${string}`;

export const bundleKey = (name: string): SubjectKey => `bundle ${name}`;
export const fileKey = (location: string): SubjectKey => `file ${location}`;
export const keyOf = ({ kind, name }: Subject): SubjectKey => `${kind} ${name}`;
export const subjectOf = (key: SubjectKey): Subject => ({
  kind: key.startsWith('file ') ? 'file' : 'bundle',
  name: key.slice(key.indexOf(' ') + 1),
});
export const describeSubject = ({ kind, name }: Subject): string => (kind === 'bundle' ? `the bundle "${name}"` : name);

/** Why a version does not go live. Code goes by `code`, and `reason` is for people. */
export interface Objection {
  /**
   * `REFUSED`: its reader refuses it. `UNDECIDED`: its reader cannot tell yet. `NAME_TAKEN`: another file has its name
   * or ids. `UNFIT`: it takes names that its team does not own, or is an upload that does not work. `BREAKS_CALLERS`:
   * an approval would let it through. `NOT_GRANTED`: it is confined, and asks for more than it was granted.
   * `UNCONFIGURED`: a setting of the bundle is missing, wrong or unknown. `OLDER`: a higher signed version has run.
   * `HELD_BACK`: it would break something, or came with something that is stuck.
   */
  readonly code:
    | 'REFUSED'
    | 'UNDECIDED'
    | 'NAME_TAKEN'
    | 'UNFIT'
    | 'BREAKS_CALLERS'
    | 'NOT_GRANTED'
    | 'UNCONFIGURED'
    | 'OLDER'
    | 'HELD_BACK';
  readonly reason: string;
  /** The reason quotes a throw from a bundle's code, which was logged with its stack when it happened. */
  readonly isLogged?: boolean;
  /** It stands only until this host knows more, so no replica may take it for a refusal. */
  readonly isProvisional?: boolean;
}

/** Whether an objection's reason needs a sentence before it that says what is held back. */
export const needsLead = ({ code }: Objection): boolean =>
  ['HELD_BACK', 'UNFIT', 'NOT_GRANTED', 'UNCONFIGURED', 'OLDER'].includes(code);

/** Whether an admin's approval would end an objection. */
export const awaitsApproval = (objection?: Objection): boolean =>
  objection?.code === 'BREAKS_CALLERS' || objection?.code === 'OLDER';

/** Something in a watched folder, or in the configuration, that is not in effect, and why. */
export interface Problem {
  /** An objection's, or: `LEFT_OUT` for a piece of something that runs, `CONFIGURATION`, or `STORAGE` for the data folder. */
  readonly code: Objection['code'] | 'LEFT_OUT' | 'CONFIGURATION' | 'STORAGE';
  /** The file, or the place in a bundle. */
  readonly location: string;
  readonly message: string;
  /** With `NAME_TAKEN`: the name or id, and the location of the bundle or file that has it. */
  readonly subject?: string;
  readonly rival?: string;
  /** It is a configuration that was rejected whole. */
  readonly rejected?: true;
  /** It is an edit that is sound by itself, and that a rule keeps from going live. */
  readonly heldBack?: true;
  /** It is an edit that would break callers, which an admin may approve. */
  readonly awaitsApproval?: true;
}

/** The message of whatever was thrown. Bundles can throw anything, even a value that cannot be made text. */
export function messageOf(thrown: unknown): string {
  try {
    const message = (thrown as { message?: unknown } | null | undefined)?.message;
    return typeof message === 'string' && message !== '' ? message : String(thrown);
  } catch {
    return 'a value that cannot be shown';
  }
}
