// What the HTTP API takes and answers. These are the host's own types, so the two cannot drift apart.
export type { Row, Value } from '../../../sdk/index.js';
export type { Diagnosis } from '../../framework/diagnosis/diagnosis.js';
export type { BundleStatus, ComponentStatus, ReferenceStatus } from '../../framework/diagnosis/status.js';
export type { HostStatus, Listing, Preview, Session } from '../../server/schemas/answers.js';
export type { ParameterSummary, ServiceDetail } from '../../server/schemas/service-detail.js';
export type { Group } from '../../services/catalog/catalog.js';
export type { Trace } from '../../services/invocation/call.js';
export type { Supplied as Login } from '../../services/invocation/realm-cookies.js';
export type { Explanation } from '../../services/observe/why.js';
export type { Minute } from '../../services/contracts/recent-calls.js';
export type { Caller } from '../../services/contracts/usage.js';
export type { PastVersion } from '../../framework/history/history.js';
export type { Dependents, FileStatus, UsedService } from '../../server/schemas/bundle-answers.js';
export type { LogLine, LogPage } from '../../services/observe/recent-lines.js';
export type { Deployed } from '../../services/teams/deployer.js';
