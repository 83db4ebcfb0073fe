import path from 'node:path';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { InvalidInputError } from '../../../sdk/index.js';
import type { Document, Upload } from '../../authoring/from-document/documents.js';
import { savingPlace } from '../../authoring/from-sample/save-draft.js';
import { connectionsOf, openConnection, stateOf } from '../../authoring/saving/connections.js';
import { TeamRights } from '../../services/access/team-rights.js';
import type { CatalogEntry } from '../../services/catalog/entry.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { forMembers } from '../http/caller.js';
import { readKeys } from '../http/json-body.js';
import { sendProblem } from '../http/problems.js';
import type { ImportPreview } from '../schemas/answers.js';
import { detailOf, summarize } from '../schemas/service-detail.js';
import { listed, orderToSave, readReplace, tryOut } from './authoring.js';
import { answerOrder } from './deploy-routes.js';

const SHAPE = 'Send {"fileName": "crm.yaml", "files": {"crm.yaml": "its content in base64"}}.';
const MOST_FILES = 200;

function readUpload({ fileName, files }: Record<string, unknown>): Upload {
  const pairs = typeof files === 'object' && files !== null ? Object.entries(files) : [];
  if (typeof fileName !== 'string' || pairs.length === 0)
    throw new InvalidInputError(`The body needs "fileName" and "files". ${SHAPE}`);
  if (pairs.length > MOST_FILES)
    throw new InvalidInputError(`There are more than ${MOST_FILES} files. Put them in the watched folder by hand.`);
  const decoded = pairs.map(([name, content]): [string, Uint8Array] => {
    if (typeof content === 'string' && !/[^\w\s+/=-]/.test(content)) return [name, Buffer.from(content, 'base64')];
    throw new InvalidInputError(`The content of "${name.slice(0, 100)}" is not base64. ${SHAPE}`);
  });
  return { fileName, files: new Map(decoded) };
}

/** The routes behind the console's "Add to the catalog". A team's members may use them for the names that it owns. */
export function addImportRoutes(app: FastifyInstance, layer: ServiceLayer): void {
  const read = async ({ user }: FastifyRequest, body: Record<string, unknown>): Promise<Document> => {
    const upload = readUpload(body);
    const rights = new TeamRights(user, layer.config().teams);
    if (!user.admin) rights.assertMayDeploy({ kind: 'file', name: path.basename(upload.fileName) });
    const { readDocument } = await import('../../authoring/from-document/documents.js');
    const document = await readDocument(upload, layer);
    if (!user.admin) for (const name of document.parts.keys()) rights.assertMayDeploy({ kind: 'file', name });
    return document;
  };

  app.post('/api/imports/preview', forMembers, async (request, reply) => {
    const body = readKeys(request.body, ['fileName', 'files', 'service', 'run', 'inputs'], SHAPE);
    const document = await read(request, body);
    const { entryToShow, entryToTry } = await import('../../authoring/from-document/documents.js');
    const { kind, group, entries, notes, url, freeName } = document;
    const chosen = entries.find(({ description }) => description.id === body.service);
    if (!chosen && (body.service != null || body.run != null))
      throw new InvalidInputError(`"service" must be the id of a service of ${document.fileName}.`);
    if (body.run != null && body.run !== true) throw new InvalidInputError('"run" must be true, to try the service.');
    const config = layer.config();

    if (chosen && body.run) {
      const entry = entryToTry(chosen, document, config);
      // Whoever may deploy the file may try it, also while it would be for admins only.
      const description = entry.description.adminOnly ? { ...entry.description, adminOnly: false } : entry.description;
      // A team tries its file within the grant that the file will have.
      const file = request.user.admin ? undefined : document.fileName;
      const outcome = await tryOut({ ...entry, description, file }, body.inputs, request, reply, layer);
      const { trace } = outcome;
      return outcome.error ? sendProblem(reply, outcome.error, { trace }) : { outputs: outcome.outputs, trace };
    }
    if (chosen) return { service: detailOf(listed(entryToShow(chosen, document, config)), 'en') };

    const view = layer.catalog.view;
    const reasonOf = (entry: CatalogEntry): string | undefined =>
      connectionsOf(entry.description).every((name) => stateOf(name, config) === 'open')
        ? layer.catalog.whyUnavailable(entry, view)
        : undefined;
    const logins = entries.map(({ description }) => description.credentials?.properties.logins);
    const rights = new TeamRights(request.user, config.teams);
    const connections = document.connections.map((name) => {
      const state = stateOf(name, config);
      const isShown = state === 'open' && rights.isWithin(config.teams.ownerOf(name));
      return { name, state, url: isShown ? openConnection(name, config).url : undefined };
    });
    return {
      group,
      kind,
      freeName,
      services: entries.map((entry) => summarize({ ...listed(entry), reason: reasonOf(entry) }, 'en')),
      notes,
      connections,
      url,
      logins: logins.find((each) => each !== undefined && each !== 'none'),
      saving: await savingPlace(layer, 'file'),
    } satisfies ImportPreview;
  });

  app.post('/api/imports', forMembers, async (request, reply) => {
    const body = readKeys(request.body, ['fileName', 'files', 'replace', 'allowBreaking'], SHAPE);
    const replace = readReplace(body.replace);
    const document = await read(request, body);
    const { saveDocument } = await import('../../authoring/from-document/save-document.js');
    const order = orderToSave(document.fileName, body.allowBreaking, request, layer);
    return answerOrder(reply.code(201), layer, () => saveDocument(document, replace, order, layer));
  });
}
