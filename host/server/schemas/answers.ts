// The answers that routes put together themselves. The console reads them through the same types.
import type { IUser, Row } from '../../../sdk/index.js';
import type { BundleStatus } from '../../framework/diagnosis/status.js';
import type { Problem } from '../../reporting/problems.js';
import type { Trace } from '../../services/invocation/call.js';
import type { ServiceDetail, ServiceSummary } from './service-detail.js';

/** `GET /api/session`. */
export interface Session {
  readonly auth: boolean;
  readonly user: IUser;
  /** The user's teams, if the host has any. */
  readonly teams?: readonly string[];
  /** For admins: the folder in which a new service is saved, and why it cannot be, if so. */
  readonly saving?: { readonly folder: string; readonly refusal?: string };
}

/** `GET /api/services`. */
export interface Listing {
  readonly services: readonly ServiceSummary[];
  readonly total: number;
  readonly warnings: readonly string[];
}

/** `GET /api/bundles`. */
export interface HostStatus {
  readonly bundles: readonly BundleStatus[];
  readonly problems: readonly Problem[];
}

/** `POST /api/descriptions/preview`. */
export interface Preview {
  readonly service: ServiceDetail;
  readonly notes: readonly string[];
  readonly xml?: string;
  readonly fileName?: string;
  readonly sample?: string;
  readonly outputs?: Row;
  readonly trace?: Trace;
}
