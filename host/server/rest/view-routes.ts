import type { FastifyInstance } from 'fastify';
import type { ServiceLayer } from '../../services/service-layer.js';
import { forAdmins } from '../http/caller.js';
import { readKeys } from '../http/json-body.js';
import { sendProblem } from '../http/problems.js';
import type { ViewPreview } from '../schemas/answers.js';
import { detailOf } from '../schemas/service-detail.js';
import { listed, orderToSave, readReplace, tryOut } from './authoring.js';
import { answerOrder } from './deploy-routes.js';

const KEYS = ['group', 'name', 'from', 'inputs', 'outputs'];
const SHAPE =
  'Send {"group": "people", "name": "staff", "from": "crm_list", "inputs": [{"id": "city"}], "outputs": []}.';

/** The routes behind the console's "Make a view". */
export function addViewRoutes(app: FastifyInstance, layer: ServiceLayer): void {
  app.post('/api/views/preview', forAdmins, async (request, reply) => {
    const body = readKeys(request.body, [...KEYS, 'run'], SHAPE);
    const { draftView } = await import('../../authoring/views/draft-view.js');
    const { fileName, entry } = await draftView(body, layer);
    if (body.run == null) return { fileName, service: detailOf(listed(entry), 'en') } satisfies ViewPreview;
    const outcome = await tryOut(entry, body.run, request, reply, layer);
    const { trace } = outcome;
    return outcome.error ? sendProblem(reply, outcome.error, { trace }) : { outputs: outcome.outputs, trace };
  });

  app.post('/api/views', forAdmins, async (request, reply) => {
    const body = readKeys(request.body, [...KEYS, 'replace', 'allowBreaking'], SHAPE);
    const replace = readReplace(body.replace);
    const { draftView, saveView } = await import('../../authoring/views/draft-view.js');
    const draft = await draftView(body, layer);
    const order = orderToSave(draft.fileName, body.allowBreaking, request, layer);
    return answerOrder(reply.code(201), layer, () => saveView(draft, replace, order, layer));
  });
}
