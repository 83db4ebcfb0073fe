// The answers that routes put together themselves. The console reads them through the same types.
import type { IUser } from '../../../sdk/index.js';
import type { DocumentKind } from '../../authoring/from-document/documents.js';
import type { SampleInputs } from '../../authoring/from-sample/sample-fields.js';
import type { ConnectionState } from '../../authoring/saving/connections.js';
import type { BundleStatus } from '../../framework/index.js';
import type { Problem } from '../../reporting/problems.js';
import type { ServiceHealth } from '../../services/health/spans.js';
import type { Trace } from '../../services/invocation/call.js';
import type { InputRow } from '../../services/mapping/rows.js';
import type { FailedCall } from '../../services/observe/call-log.js';
import type { LogLine } from '../../services/observe/recent-lines.js';
import type { ServiceDetail, ServiceSummary } from './service-detail.js';

/** `GET /api/session`. */
export interface Session {
  readonly auth: boolean;
  readonly user: IUser;
  /** Set if the user may connect accounts. */
  readonly accounts?: true;
  /** The user's teams, if the host has any. */
  readonly teams?: readonly string[];
  /** For admins: the folder in which a new service is saved, and why it cannot be, if so. */
  readonly saving?: { readonly folder: string; readonly refusal?: string };
}

/** `GET /api/sign-in`. `services` need no sign-in. */
export interface SignInOffer {
  readonly provider?: string;
  readonly services?: readonly { readonly id: string; readonly name: string }[];
}

/** `GET /api/health`. `total` and `failing` count the services of all pages. */
export interface HealthPage {
  readonly services: readonly ServiceHealth[];
  readonly total: number;
  readonly failing: number;
  /** The store is away, so the calls of other replicas and of earlier runs may be missing. */
  readonly partial?: true;
}

/** `GET /api/requests/:id`. A request has several of each if its service called others. */
export interface FoundRequest {
  readonly requestId: string;
  readonly failures: readonly (FailedCall & { readonly service: string })[];
  readonly lines: readonly LogLine[];
}

/** `GET /api/services`. */
export interface Listing {
  readonly services: readonly ServiceSummary[];
  readonly total: number;
  readonly warnings: readonly string[];
}

/** `GET /api/services/:id/choices/:input`. */
export interface ChoiceList {
  readonly choices: readonly { readonly value: string; readonly label: string }[];
  readonly truncated: boolean;
}

/** `GET /api/bundles`. */
export interface HostStatus {
  readonly bundles: readonly BundleStatus[];
  readonly problems: readonly Problem[];
}

/** `POST /api/imports/preview`, when it names no service. */
export interface ImportPreview {
  readonly group: string;
  readonly kind: DocumentKind;
  /** Another API has its file name. Under this one it would stand beside that. */
  readonly freeName?: string;
  readonly services: readonly ServiceSummary[];
  readonly notes: readonly string[];
  /** One that is open has its `url`, without login and query, for admins and for the team that owns its name. */
  readonly connections: readonly { readonly name: string; readonly state: ConnectionState; readonly url?: string }[];
  /** The address that the document gives, and the logins that it accepts, as the provider `connection` spells them. */
  readonly url?: string;
  readonly logins?: string;
  readonly saving: NonNullable<Session['saving']>;
}

/** `POST /api/views/preview`, when it runs nothing. */
export interface ViewPreview {
  readonly fileName: string;
  readonly service: ServiceDetail;
}

/** `POST /api/descriptions/preview`. */
export interface Preview {
  readonly service: ServiceDetail;
  readonly notes: readonly string[];
  /** The inputs that make the service send the sample request. */
  readonly sampleInputs?: SampleInputs;
  /** By input, the type of its value in the sample request. */
  readonly sampleTypes?: Readonly<Record<string, string>>;
  readonly xml?: string;
  readonly fileName?: string;
  readonly sample?: string;
  readonly outputs?: InputRow;
  readonly trace?: Trace;
}
