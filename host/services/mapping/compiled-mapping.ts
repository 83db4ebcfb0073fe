import type { IUser } from '../../../sdk/index.js';

/** One step of a traced call. */
export interface TraceStep {
  readonly stage: 'policies' | 'inbound' | 'credentials' | 'transport' | 'outbound';
  readonly label: string;
  readonly text: string;
  /** The mapping's line in its description. */
  readonly line?: number;
  /** For a mapping that matched nothing: the nearest names that do exist. */
  readonly nearest?: readonly string[];
}

/** What mappings may read besides parameters and constants. */
export interface MappingContext {
  /** An output whose source is null is null too, and not `""`. */
  readonly keepsNulls?: boolean;
  readonly user: IUser;
  readonly values: Readonly<Record<string, string>>;
  readonly secrets: Readonly<Record<string, string>>;
  readonly connections?: Readonly<Record<string, { readonly url?: string }>>;
  /** The settings of its bundle that each side may read. */
  readonly settings?: Readonly<Record<'inbound' | 'outbound', Readonly<Record<string, string>>>>;
  /** Present only for a traced call. Texts are given whole: the receiver masks secrets and then shortens. */
  readonly trace?: (step: TraceStep) => void;
}

export type MappingStep = 'mapIn' | 'mapOut' | 'faultOf';

/** What a step's time depends on. */
export interface MappingWork {
  /** The parameters and columns that it reads. */
  readonly reads: ReadonlySet<string>;
  /** A ref may search the whole document for each of its nodes. */
  readonly searches: boolean;
}

/** What a listing has to know of a description's mappings. */
export interface Needs {
  /** The names that `config:`, `secret:` and `connection:` sources read. */
  readonly valueNames: readonly string[];
  readonly secretNames: readonly string[];
  readonly connectionNames: readonly string[];
  readonly settingNames: readonly string[];
  /** The services that give the choices of its inputs. */
  readonly choiceServices: readonly string[];
  /** The transport parameters that the caller's inputs or identity can reach. */
  readonly callerTargets: readonly string[];
}
