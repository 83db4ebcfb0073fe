// What is wrong right now, as the top bar, the catalog and the Health view ask it.
import { api } from '../client/api.js';
import { changes } from '../client/events.js';
import { useLoaded } from '../client/loading.js';
import type { HealthPage, HostStatus } from '../client/model.js';
import { useTicks } from '../client/ticks.js';
import { isMember } from '../client/user.js';

const READ_EVERY_MS = 5000;

/** A bundle, a loose file or a setting that is not in effect. `name` leads to its page, if it has one. */
export interface Trouble {
  readonly name?: string;
  readonly text: string;
}

/** What a document leaves out is no trouble, since nearly every large one has some. */
export function troublesIn({ bundles, problems }: HostStatus): Trouble[] {
  return [
    ...bundles.flatMap(({ name, state, error, reason }) =>
      state === 'failed' || error !== undefined ? { name, text: error ?? reason ?? 'It has failed.' } : [],
    ),
    ...problems.flatMap(({ code, message }) => (code === 'LEFT_OUT' ? [] : { text: message })),
  ];
}

const failingCount = async (signal: AbortSignal): Promise<number> =>
  (await api<HealthPage>('health', { query: { limit: '0' }, signal })).failing;

export function useFailingCount(mayAsk: boolean): number {
  const load = async (signal: AbortSignal): Promise<number> => (mayAsk ? failingCount(signal) : 0);
  return useLoaded(load, String(mayAsk), useTicks(READ_EVERY_MS, changes.catalog)).data ?? 0;
}

export async function isAnythingWrong(signal: AbortSignal): Promise<boolean> {
  const [failing, status] = await Promise.all([failingCount(signal), api<HostStatus>('bundles', { signal })]);
  return failing + troublesIn(status).length > 0;
}

/** Which of these services are failing. Only admins and teams are told. */
export function useFailing(ids: readonly string[]): ReadonlySet<string> {
  const query = new URLSearchParams(ids.map((id) => ['service', id])).toString();
  const load = async (signal: AbortSignal): Promise<Set<string>> => {
    if (!isMember.value || query === '') return new Set();
    const { services } = await api<HealthPage>(`health?${query}`, { signal });
    return new Set(services.flatMap(({ id, failing }) => (failing ? id : [])));
  };
  return useLoaded(load, query, useTicks(READ_EVERY_MS)).data ?? new Set();
}
