import type { JSX } from 'preact';
import { api, type Query } from '../client/api.js';
import { changes } from '../client/events.js';
import { useLoaded } from '../client/loading.js';
import type { Listing } from '../client/model.js';
import { href } from '../client/route.js';
import { counted, Empty } from '../parts/notices.js';

const MOST_WORDS = 4;

/** Says what keeps a search from finding anything, and links the wider searches that do. */
export function NothingFound({ query, chosen }: { query: Query; chosen?: string }): JSX.Element {
  const { group, text = '', locale } = query;
  const words = [...new Set(text.trim().split(/\s+/))];
  const wider = [
    ...(group ? [{ text, words: 'in other groups' }] : []),
    ...(words.length > 1 ? words.slice(0, MOST_WORDS).map((word) => ({ text: word, words: `with “${word}”` })) : []),
  ];
  const count = async (q: string, signal: AbortSignal): Promise<number> =>
    (await api<Listing>('services', { query: { q, locale, status: 'all', limit: '1' }, signal })).total;
  const { data: totals = [] } = useLoaded(
    (signal) => Promise.all(wider.map((each) => count(each.text, signal))),
    text,
    changes.catalog,
  );
  const found = wider.map((each, at) => ({ ...each, total: totals[at] ?? 0 })).filter(({ total }) => total > 0);
  const isElsewhere = found[0]?.text === text;
  return (
    <Empty title={`Nothing ${group ? 'in this group ' : ''}matches “${text}”`}>
      {!isElsewhere && <p>A service must have every word in its name, id, description or group.</p>}
      {(isElsewhere ? found.slice(0, 1) : found).map((each) => (
        <a href={href('services', chosen, { text: each.text })}>
          {counted(each.total, 'service')} {each.words}
        </a>
      ))}
      <a href={href('services', chosen)}>Show all services</a>
    </Empty>
  );
}
