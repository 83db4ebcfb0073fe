import type { FastifyInstance } from 'fastify';
import { InvalidInputError } from '../../../sdk/index.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import type { ServiceSketch } from '../../authoring/from-sample/generate.js';
import { saveDraft } from '../../authoring/from-sample/save-draft.js';
import { openConnection } from '../../authoring/saving/connections.js';
import { forAdmins, originOf } from '../http/caller.js';
import { readKeys } from '../http/json-body.js';
import type { Preview } from '../schemas/answers.js';
import { detailOf } from '../schemas/service-detail.js';
import { sendProblem } from '../http/problems.js';
import { listed, readReplace, tryOut } from './authoring.js';
import { answerOrder } from './deploy-routes.js';

const TEXT_KEYS = ['id', 'name', 'endpoint', 'method', 'requestSample', 'sample', 'connection'];
const TABLE_KEYS = ['headers', 'types'];
const SHAPE = 'Send {"id": "towns", "endpoint": "https://example.com/towns/{code}", "sample": "JSON text"}.';
/** Takes the place of a sample answer that is not known yet. */
const NO_SAMPLE = '{"answer":""}';

const isTable = (value: unknown): boolean =>
  typeof value === 'object' &&
  !Array.isArray(value) &&
  Object.values(value ?? {}).every((each) => typeof each === 'string');

/** The routes behind the console's "New service". */
export function addDescriptionRoutes(app: FastifyInstance, layer: ServiceLayer): void {
  const readSketch = (body: unknown, otherKeys: string[]): ServiceSketch & Record<string, unknown> => {
    const given = readKeys(body, [...TEXT_KEYS, ...TABLE_KEYS, ...otherKeys], SHAPE);
    for (const [key, value] of Object.entries(given)) {
      if (TEXT_KEYS.includes(key) && value != null && typeof value !== 'string')
        throw new InvalidInputError(`"${key}" must be text. ${SHAPE}`);
      if (TABLE_KEYS.includes(key) && value !== undefined && !isTable(value))
        throw new InvalidInputError(`"${key}" must be an object with a text for each name.`);
    }
    const connection = given.connection ? openConnection(given.connection as string, layer.config()) : undefined;
    return { ...given, connection } as ServiceSketch & Record<string, unknown>;
  };

  app.get('/api/descriptions/:id', forAdmins, async ({ params }) => {
    const { reopen } = await import('../../authoring/from-sample/reopen.js');
    return reopen((params as { id: string }).id, layer);
  });

  app.get('/api/descriptions', forAdmins, async () => {
    const { reopenable } = await import('../../authoring/from-sample/reopen.js');
    return { ids: reopenable(layer).map(({ description }) => description.id) };
  });

  app.post('/api/descriptions/preview', forAdmins, async (request, reply) => {
    const { ANSWER, draftOf, withRawAnswer } = await import('../../authoring/from-sample/drafts.js');
    const { run, inputs, ...sketch } = readSketch(request.body, ['run', 'inputs']);
    if (run != null && run !== 'sample' && run !== 'draft')
      throw new InvalidInputError('"run" must be "sample", to fetch an answer, or "draft", to try the description.');
    const sampled = run === 'draft' || (run !== 'sample' && Boolean(sketch.sample?.trim()));
    const { xml, fileName, entry, ...ofSamples } = draftOf(sampled ? sketch : { ...sketch, sample: NO_SAMPLE });
    const service = detailOf(listed(entry), 'en');
    const shown: Preview = sampled
      ? { service, ...ofSamples, fileName, xml }
      : { service: { ...service, outputs: [] }, ...ofSamples };
    if (run == null) return shown;

    const outcome = await tryOut(run === 'sample' ? withRawAnswer(entry) : entry, inputs, request, reply, layer);
    const { trace } = outcome;
    if (outcome.error) return sendProblem(reply, outcome.error, { trace });
    return {
      ...shown,
      ...(run === 'sample' ? { sample: outcome.outputs[ANSWER] as string } : { outputs: outcome.outputs }),
      trace,
    } satisfies Preview;
  });

  app.post('/api/descriptions', forAdmins, async (request, reply) => {
    const { draftOf } = await import('../../authoring/from-sample/drafts.js');
    const { replace, allowBreaking, ...sketch } = readSketch(request.body, ['replace', 'allowBreaking']);
    const draft = draftOf(sketch);
    const order = {
      by: request.user.id,
      requestId: request.id,
      origin: originOf(request),
      allowBreaking: allowBreaking === true,
    };
    return answerOrder(reply.code(201), layer, async () => ({
      ...(await saveDraft(draft, readReplace(replace), order, layer)),
      id: draft.entry.description.id,
      notes: draft.notes,
    }));
  });
}
