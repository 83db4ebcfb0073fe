import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { urlOf, type Query } from '../client/api.js';
import type { Group, Session } from '../client/model.js';
import { counted } from '../parts/notices.js';
import { TextBlock } from '../parts/text.js';

/** The addresses at which programs and assistants find the groups that are picked. */
export function Connect({ groups, query, session }: { groups: Group[]; query: Query; session: Session }): JSX.Element {
  const [ids, setIds] = useState(query.group ? [query.group] : []);
  const [searches, setSearches] = useState(false);
  const picked = groups.filter(({ id }) => ids.includes(id));
  const count = (picked.length > 0 ? picked : groups).reduce((sum, { serviceCount }) => sum + serviceCount, 0);
  const address = (path: string, more: Query = {}): string => {
    const url = new URL(urlOf(path, { ...more, locale: query.locale }));
    for (const { id } of picked) url.searchParams.append('group', id);
    return url.href;
  };
  return (
    <section class="card" aria-label="Connect">
      <h2>Connect</h2>
      <p class="muted">
        Give one of these addresses to a client generator or to an AI assistant.{' '}
        {session.auth && 'Both take your token.'}
      </p>
      <fieldset>
        <legend>
          Groups{' '}
          <span class="small" role="status">
            {picked.length > 0 ? `${picked.length} picked` : 'all'} · {counted(count, 'service')}
          </span>
        </legend>
        <div class="boxes">
          {groups.map(({ id, name }) => (
            <label key={id} dir="auto">
              <input
                type="checkbox"
                checked={ids.includes(id)}
                onChange={() => setIds(ids.includes(id) ? ids.filter((each) => each !== id) : [...ids, id])}
              />
              {name}
            </label>
          ))}
        </div>
      </fieldset>
      <h3>OpenAPI</h3>
      <TextBlock label="OpenAPI address" text={address('openapi.json')} />
      <h3>Assistant (MCP)</h3>
      <TextBlock label="MCP address" text={address('mcp', { tools: searches ? 'search' : '' })} />
      <div class="boxes">
        <label>
          <input type="checkbox" checked={searches} onChange={() => setSearches(!searches)} />
          Three tools that search and call, in place of one for each service
        </label>
      </div>
    </section>
  );
}
