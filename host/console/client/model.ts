// What the HTTP API takes and answers. These are the host's own types, so the two cannot drift apart.
export type { InputRow as Row } from '../../services/mapping/rows.js';
export type { BundleStatus, ComponentStatus, Diagnosis, PastVersion, ReferenceStatus } from '../../framework/index.js';
export type {
  ChoiceList,
  HostStatus,
  ImportPreview,
  Listing,
  Preview,
  Session,
  ViewPreview,
} from '../../server/schemas/answers.js';
export type { ParameterSummary, ServiceDetail } from '../../server/schemas/service-detail.js';
export type { Group } from '../../services/catalog/catalog.js';
export type { Trace } from '../../services/invocation/call.js';
export type { Supplied as Login } from '../../services/invocation/realm-cookies.js';
export type { Explanation } from '../../services/observe/why.js';
export type { Minute } from '../../services/contracts/recent-calls.js';
export type { Caller } from '../../services/contracts/usage.js';
export type { Dependents, FileStatus, UsedService } from '../../server/schemas/bundle-answers.js';
export type { LogLine, LogPage } from '../../services/observe/recent-lines.js';
export type { Deployed } from '../../services/deploy/deployer.js';
export type { Reopened } from '../../authoring/from-sample/reopen.js';
export type { SampleInputs } from '../../authoring/from-sample/sample-fields.js';
export type { OpenConnection } from '../../authoring/saving/connections.js';
export type { Replacement } from '../../authoring/saving/replacing.js';
