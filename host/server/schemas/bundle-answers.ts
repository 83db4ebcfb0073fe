// What the routes about one bundle or loose file answer. The console reads them through the same types.
import type { PastVersion } from '../../framework/index.js';
import type { Caller } from '../../services/contracts/usage.js';
import type { ServiceSummary } from './service-detail.js';

/** An item of `GET /api/files`. */
export interface FileStatus {
  /** Its path within its watched folder. */
  readonly name: string;
  readonly location: string;
  /** Some version of it is in effect. */
  readonly live: boolean;
  /** Set if it makes services, and none can be called: why the first cannot. */
  readonly unavailable?: string;
  readonly error?: string;
  readonly heldBack?: true;
  readonly awaitsApproval?: true;
}

/** `GET /api/bundles/:name/history`. */
export interface KeptVersions {
  readonly versions: readonly PastVersion[];
  readonly whyNoRollback?: string;
}

/** An item of `GET /api/bundles/:name/services`. */
export interface UsedService extends ServiceSummary {
  readonly callers: readonly Caller[];
}

/** `GET /api/bundles/:name/dependents`. */
export interface Dependents {
  readonly bundles: readonly string[];
  readonly services: readonly ServiceSummary[];
  /** How many more there are, which the caller may not see. */
  readonly unseen: { readonly bundles: number; readonly services: number };
}
