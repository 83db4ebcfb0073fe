import type { FastifyInstance } from 'fastify';
import { InvalidInputError, localize } from '../../../sdk/index.js';
import { didYouMean } from '../../reporting/suggest.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import type { ServiceSketch } from '../../authoring/from-sample/generate.js';
import type { Draft } from '../../authoring/from-sample/drafts.js';
import { FileExistsError, saveDraft } from '../../authoring/from-sample/save-draft.js';
import { callerOf } from '../http/caller.js';
import type { Preview } from '../schemas/answers.js';
import { detailOf, type ServiceDetail } from '../schemas/service-detail.js';
import { sendProblem } from '../http/problems.js';

const forAdmins = { config: { access: 'admin' } } as const;
const SKETCH_KEYS = ['id', 'name', 'endpoint', 'method', 'requestSample', 'sample'];
const SHAPE = 'Send {"id": "towns", "endpoint": "https://example.com/towns/{code}", "sample": "JSON text"}.';
/** Stands in for a sample answer that is not known yet. */
const NO_SAMPLE = '{"answer":""}';

function readSketch(body: unknown, otherKeys: string[]): ServiceSketch & Record<string, unknown> {
  if (typeof body !== 'object' || body === null || Array.isArray(body))
    throw new InvalidInputError(`The body is not an object. ${SHAPE}`);
  const keys = [...SKETCH_KEYS, ...otherKeys];
  for (const [key, value] of Object.entries(body)) {
    if (!keys.includes(key)) {
      const remedy = didYouMean(key, keys) || ` Use: ${keys.join(', ')}.`;
      throw new InvalidInputError(`The body has the unknown key "${key.slice(0, 100)}".${remedy}`);
    }
    if (SKETCH_KEYS.includes(key) && value != null && typeof value !== 'string')
      throw new InvalidInputError(`"${key}" must be text. ${SHAPE}`);
  }
  return body as ServiceSketch & Record<string, unknown>;
}

function serviceOf({ entry: { description, groupId: group } }: Draft): ServiceDetail {
  return detailOf({ description, name: localize(description.name, 'en'), group, mayInvoke: true }, 'en');
}

/** The routes behind the console's "New service". */
export function addDescriptionRoutes(app: FastifyInstance, layer: ServiceLayer): void {
  app.post('/api/descriptions/preview', forAdmins, async (request, reply) => {
    const { run, inputs, ...sketch } = readSketch(request.body, ['run', 'inputs']);
    if (run != null && run !== 'sample' && run !== 'draft')
      throw new InvalidInputError('"run" must be "sample", to fetch an answer, or "draft", to try the description.');
    const { ANSWER, draftOf, withRawAnswer } = await import('../../authoring/from-sample/drafts.js');
    const sampled = run === 'draft' || (run !== 'sample' && Boolean(sketch.sample?.trim()));
    const draft = draftOf(sampled ? sketch : { ...sketch, sample: NO_SAMPLE });
    const { xml, notes, fileName, entry } = draft;
    const service = serviceOf(draft);
    const shown: Preview = sampled
      ? { service, notes, fileName, xml }
      : { service: { ...service, outputs: [] }, notes };
    if (run == null) return shown;

    const preview = run === 'sample' ? withRawAnswer(entry) : entry;
    const running = layer.invoker.start({ ...callerOf(request), serviceId: service.id, inputs, preview, traced: true });
    reply.raw.on('close', () => running.cancel());
    const outcome = await running.outcome;
    const { trace } = outcome;
    if (outcome.error) return sendProblem(reply, outcome.error, { trace });
    return {
      ...shown,
      ...(run === 'sample' ? { sample: outcome.outputs[ANSWER] as string } : { outputs: outcome.outputs }),
      trace,
    } satisfies Preview;
  });

  app.post('/api/descriptions', forAdmins, async (request, reply) => {
    const { replace = false, ...sketch } = readSketch(request.body, ['replace']);
    if (typeof replace !== 'boolean') throw new InvalidInputError('"replace" must be true or false.');
    const { draftOf } = await import('../../authoring/from-sample/drafts.js');
    const draft = draftOf(sketch);
    const { id } = draft.entry.description;
    try {
      const location = await saveDraft(draft, replace, request.user, layer);
      layer.log.info(`The service "${id}" was saved as ${location}`, { user: request.user.id, requestId: request.id });
      return await reply.code(201).send({ id, location, notes: draft.notes });
    } catch (error) {
      if (error instanceof FileExistsError) return sendProblem(reply, error, { replaceable: true });
      throw error;
    }
  });
}
