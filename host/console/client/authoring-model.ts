// What the routes for adding services take and answer. As in model.ts, these are the host's own types.
export type { Reopened } from '../../authoring/from-sample/reopen.js';
export type { SampleInputs } from '../../authoring/from-sample/sample-fields.js';
export type { OpenConnection } from '../../authoring/saving/connections.js';
export type { Replacement } from '../../authoring/saving/replacing.js';
export type { ImportPreview } from '../../server/schemas/answers.js';
export type { Deployed } from '../../services/teams/deployer.js';
