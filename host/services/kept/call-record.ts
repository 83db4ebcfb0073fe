// What the store keeps of a call that has a key, or whose caller does not wait. It is a part of the store's format.
import {
  ServiceError,
  type ErrorCode,
  type IUser,
  type ServiceErrorOptions,
  type StepReport,
} from '../../../sdk/index.js';
import type { StoredRecord } from '../store/records.js';

export type KeptError = Omit<ServiceErrorOptions, 'cause'> & { readonly code: ErrorCode; readonly message: string };

/** `outputs` is JSON text, as it was sent. */
export type KeptAnswer = { readonly outputs: string; readonly error?: undefined } | { readonly error: KeptError };

/** What the access rules need to know of a service. */
export interface KeptService {
  readonly id: string;
  readonly groupId: string;
  readonly adminOnly?: boolean;
}

export interface CallRecord {
  /** The part of the call's id that cannot be guessed. */
  readonly secret: string;
  readonly user: Pick<IUser, 'id' | 'anonymous'>;
  readonly service: KeptService;
  /** The services that it called as its user, each with the one that made that call. */
  readonly nested?: readonly (readonly [called: KeptService, by: KeptService])[];
  readonly requestId: string;
  /** A digest of its inputs. */
  readonly inputs: string;
  /** By where the caller may have brought a login: a digest of what was there. */
  readonly logins: Readonly<Record<string, string>>;
  /** Absent until it has ended. */
  readonly answer?: KeptAnswer;
  /** For a traced call of a service of steps, once it has ended. */
  readonly reports?: readonly StepReport[];
}

export const keptError = (error: ServiceError): KeptError => ({ ...error, message: error.message });

export const revived = (error: KeptError): ServiceError => new ServiceError(error.code, error.message, error);

export const incomplete = (cause: string): KeptAnswer => ({
  error: {
    code: 'INCOMPLETE',
    message: `${cause} Find out what was done before you make a new call.`,
    mayHaveChanged: true,
  },
});

/** Nothing while the call runs. */
export function answerIn({ value, isHeld }: StoredRecord<CallRecord>): KeptAnswer | undefined {
  if (!value)
    return incomplete('This call was made before, but the key that sealed its answer is not under store.keys.');
  return (
    value.answer ?? (isHeld ? undefined : incomplete('The host that ran this call was lost before it had an answer.'))
  );
}

/** A failure that changed nothing leaves its key free. */
export const isFree = ({ value }: StoredRecord<CallRecord>): boolean => value?.answer?.error?.mayHaveChanged === false;
