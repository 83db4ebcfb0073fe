import type { IUser, Row } from '../../../sdk/index.js';

/** One step of a traced call. */
export interface TraceStep {
  readonly stage: 'inbound' | 'credentials' | 'transport' | 'outbound';
  readonly label: string;
  readonly text: string;
  /** The mapping's line in its description. */
  readonly line?: number;
  /** For a mapping that matched nothing: the nearest names that do exist. */
  readonly nearest?: readonly string[];
}

/** What mappings may read besides parameters and constants. */
export interface MappingContext {
  readonly user: IUser;
  readonly values: Readonly<Record<string, string>>;
  readonly secrets: Readonly<Record<string, string>>;
  /** Present only for a traced call. Texts are given whole: the receiver masks secrets and then shortens. */
  readonly trace?: (step: TraceStep) => void;
}

/** A description, compiled once. Its methods throw `ServiceError`. */
export interface CompiledMapping {
  /** The names that `config:` and `secret:` sources read. */
  readonly valueNames: readonly string[];
  readonly secretNames: readonly string[];
  /** The transport parameters that are written as a document. */
  readonly documentTypes: Readonly<Record<string, 'xml' | 'json'>>;
  /** Whether anything that the caller gives can reach this transport parameter. */
  callerSets(transportParameter: string): boolean;
  /** Checks a request's `inputs`, which may be any JSON value, against the declared ones. */
  checkInputs(inputs: unknown): Row;
  /** The parameters for the transport. */
  mapIn(inputs: Row, context: MappingContext): Row;
  /** The outputs. Throws `SERVICE_FAULT` if a mapping to `error:message` yields text. */
  mapOut(sent: Row, returned: Row, context: MappingContext): Row;
  /** For a failed status: the text that mappings to `error:message` yield, or `""`. It never throws. */
  faultOf(sent: Row, returned: Row, context: MappingContext): string;
}
