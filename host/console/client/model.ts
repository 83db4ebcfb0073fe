// What the HTTP API takes and answers. These are the host's own types, so the two cannot drift apart.
export type { InputRow as Row } from '../../services/mapping/rows.js';
export type { BundleStatus, ComponentStatus, Diagnosis, PastVersion, ReferenceStatus } from '../../framework/index.js';
export type {
  ChoiceList,
  FoundRequest,
  HealthPage,
  HostStatus,
  ImportPreview,
  Listing,
  Preview,
  Session,
  SignInOffer,
  ViewPreview,
} from '../../server/schemas/answers.js';
export type { ParameterSummary, ServiceDetail } from '../../server/schemas/service-detail.js';
export type { Group } from '../../services/catalog/catalog.js';
export type { Trace } from '../../services/invocation/call.js';
export type { Supplied as Login } from '../../services/invocation/realm-cookies.js';
export type { Explanation } from '../../services/observe/why.js';
export type { FailedCall } from '../../services/observe/call-log.js';
export type { ServiceHealth, SpanFigures as Span } from '../../services/health/spans.js';
export type { AuditEvent, AuditPage } from '../../services/audit/audit.js';
export type { ConnectionSummary } from '../../services/connections/overview.js';
export type { Trial } from '../../services/connections/trial.js';
export type { Subject } from '../../reporting/problems.js';
export type { Caller } from '../../services/contracts/usage.js';
export type { Dependents, FileStatus, KeptVersions, UsedService } from '../../server/schemas/bundle-answers.js';
export type { LogLine, LogPage } from '../../services/observe/recent-lines.js';
export type { Deployed } from '../../services/deploy/deployer.js';
export type { Reopened } from '../../authoring/from-sample/reopen.js';
export type { SampleInputs } from '../../authoring/from-sample/sample-fields.js';
export type { OpenConnection } from '../../authoring/saving/connections.js';
export type { Replacement } from '../../authoring/saving/replacing.js';
