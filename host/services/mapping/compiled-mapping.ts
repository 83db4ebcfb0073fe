import type { IUser, Row } from '../../../sdk/index.js';
import type { InputRow } from './rows.js';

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
  /** The transport parameters that the caller's inputs or identity can reach. */
  readonly callerTargets: readonly string[];
}

/** A description, compiled once. Its methods throw `ServiceError`. */
export interface CompiledMapping {
  readonly needs: Needs;
  /** Whether any input is nullable. */
  readonly takesNulls: boolean;
  /** Whether any mapping reads `user:`. */
  readonly readsUser: boolean;
  /** The transport parameters that the caller's inputs can reach. */
  readonly callerParameters: readonly string[];
  /** The transport parameters that are written as a document. */
  readonly documentTypes: Readonly<Record<string, 'xml' | 'json'>>;
  /** Nothing for a step that only hands values on, and so is quick whatever their size. */
  workOf(step: MappingStep): MappingWork | undefined;
  /** Checks a request's `inputs`, which may be any JSON value, against the declared ones. */
  checkInputs(inputs: unknown, typed?: boolean): InputRow;
  /** The same, but it lets other calls through while it checks long lists. */
  checkInputsInSlices(inputs: unknown, typed?: boolean): InputRow | Promise<InputRow>;
  /** The texts of those checked inputs that are declared secret. */
  secretsIn(inputs: InputRow): string[];
  /** The parameters for the transport. The names of those that are an explicit null are added to `nulls`. */
  mapIn(inputs: InputRow, context: MappingContext, nulls?: Set<string>): Row;
  /** The outputs. Throws `SERVICE_FAULT` if a mapping to `error:message` yields text. */
  mapOut(sent: Row, returned: InputRow, context: MappingContext): InputRow;
  /** The outputs as a call that is not typed gives them. It is absent if they are the same. */
  readonly untyped?: (outputs: InputRow) => InputRow;
  /** The declared outputs, taken by name from a row that no mapping has made. */
  declaredOutputs(row: Row): Row;
  /** For a failed status: the text that mappings to `error:message` yield, or `""`. It never throws. */
  faultOf(sent: Row, returned: InputRow, context: MappingContext): string;
}
