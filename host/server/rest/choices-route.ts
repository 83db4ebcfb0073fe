import type { FastifyInstance } from 'fastify';
import { mayNotInvoke } from '../../services/access/rights.js';
import { idsIn } from '../../services/invocation/choices.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { callerOf, queryText } from '../http/caller.js';
import { sendProblem } from '../http/problems.js';
import type { ChoiceList } from '../schemas/answers.js';
import { detailOf, type ParameterSummary } from '../schemas/service-detail.js';

const MOST_CHOICES = 1000;
const MOST_WORDS = 20;

const folded = (text: string): string => text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();

function narrowed({ choices, truncated }: ChoiceList, wanted = ''): ChoiceList {
  const words = folded(wanted).split(/\s+/, MOST_WORDS).filter(Boolean);
  const matches = ({ value, label }: ChoiceList['choices'][number]): boolean => {
    const text = folded(`${label} ${value}`);
    return words.every((word) => text.includes(word));
  };
  const found = words.length === 0 ? choices : choices.filter(matches);
  return { choices: found.slice(0, MOST_CHOICES), truncated: truncated || found.length > MOST_CHOICES };
}

export function addChoicesRoute(app: FastifyInstance, { catalog, invoker }: ServiceLayer): void {
  app.get<{ Params: { id: string; input: string } }>('/api/services/:id/choices/:input', async (request, reply) => {
    const { id: serviceId, input: choicesOf } = request.params;
    const caller = callerOf(request);
    const service = await catalog.describe(serviceId, caller);
    if (!service.mayInvoke) throw mayNotInvoke(serviceId, caller.user);
    let input: Partial<ParameterSummary> | undefined = { parameters: detailOf(service, caller.locale).inputs };
    for (const each of idsIn(choicesOf)) input = input?.parameters?.find(({ id }) => id === each);
    // An input that the choices follow may itself be called "q".
    const words = input?.choicesFrom?.follows.includes('q') ? undefined : queryText(request, 'q');
    reply.header('cache-control', 'no-store');
    if (input?.choices)
      return narrowed(
        { choices: input.choices.map(({ value, name }) => ({ value, label: name })), truncated: false },
        words,
      );

    const running = invoker.start({ ...caller, serviceId, inputs: request.query, choicesOf });
    reply.raw.on('close', () => running.cancel());
    const outcome = await running.outcome;
    if (outcome.error) return sendProblem(reply, outcome.error);
    const { choices, truncated } = outcome.outputs;
    return narrowed({ choices: choices as unknown as ChoiceList['choices'], truncated: truncated === 'true' }, words);
  });
}
