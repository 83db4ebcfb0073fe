import type { JSX } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { changes } from '../client/events.js';
import { useApi } from '../client/loading.js';
import type { OpenConnection } from '../client/model.js';
import { ConnectionLines, LOGIN_KEYS, RejectedConfiguration } from '../parts/connection-lines.js';
import { edit } from './draft.js';
import { withEndpoint, type Sketch } from './sketch.js';

const KINDS = [
  { label: 'A key in a header', secrets: LOGIN_KEYS.key, place: 'header', usual: 'X-API-Key' },
  { label: 'A key in the query', secrets: LOGIN_KEYS.key, place: 'query', usual: 'api_key' },
  { label: 'A bearer token', secrets: LOGIN_KEYS.token },
  { label: 'A user name and password', secrets: LOGIN_KEYS.password },
  { label: 'OAuth 2 client credentials', secrets: LOGIN_KEYS.client },
];

const originOf = (endpoint: string): string | undefined => {
  const start = /^\s*(https?:\/\/[^/?#{}]+)/i.exec(endpoint)?.[1];
  return start !== undefined && URL.canParse(start) ? new URL(start).origin : undefined;
};

function NewConnection({ sketch, open }: { sketch: Sketch; open: readonly OpenConnection[] }): JSX.Element {
  const url = originOf(sketch.endpoint) ?? 'https://api.example.com';
  const [typedName, setName] = useState<string>();
  const [at, setKind] = useState(0);
  const [keyName, setKeyName] = useState<string>();
  const name = typedName ?? /([a-z][\w-]*)\.[a-z]+(:\d+)?$/.exec(url)?.[1] ?? 'api';
  const { secrets = [], place, usual = '' } = KINDS[at] ?? {};
  const isThere = open.some((each) => each.name === name.trim());
  const [wasThere, setWasThere] = useState(isThere);
  useLayoutEffect(() => setWasThere(isThere), [name]);
  useLayoutEffect(() => {
    if (isThere && !wasThere) edit({ connection: name.trim() });
    if (isThere) setWasThere(true);
  }, [open]);
  return (
    <div class="stack">
      <div class="pair">
        <div class="field">
          <label for="connection-name">Connection’s name</label>
          <input id="connection-name" autocomplete="off" value={name} onInput={(e) => setName(e.currentTarget.value)} />
        </div>
        <div class="field">
          <label for="login-kind">Kind of login</label>
          <select id="login-kind" value={at} onInput={({ currentTarget }) => setKind(Number(currentTarget.value))}>
            {KINDS.map(({ label }, index) => (
              <option value={index}>{label}</option>
            ))}
          </select>
        </div>
      </div>
      {place && (
        <div class="field">
          <label for="key-name">{place === 'header' ? 'The key’s header' : 'The key’s parameter'}</label>
          <input id="key-name" value={keyName ?? usual} onInput={(e) => setKeyName(e.currentTarget.value)} />
        </div>
      )}
      <RejectedConfiguration />
      {isThere ? (
        <p role="status">
          The connection “{name}” is there{sketch.connection === name.trim() && ', and is the login'}.
        </p>
      ) : (
        <ConnectionLines
          name={name.trim()}
          url={url}
          secrets={secrets}
          settings={place ? { [place]: keyName ?? usual } : {}}
        />
      )}
    </div>
  );
}

/** Picks the connection whose login the service sends. */
export function LoginField({ sketch }: { sketch: Sketch }): JSX.Element {
  const { data } = useApi<{ connections: OpenConnection[] }>('connections', {}, changes.catalog);
  const open = (data?.connections ?? []).filter(({ url }) => /^https?:/.test(url));
  const [isAdding, setAdding] = useState(false);
  const urlOf = (connection: string): string | undefined => open.find(({ name }) => name === connection)?.url;
  const pick = (connection: string): void => {
    const start = sketch.endpoint.trim() === '' && urlOf(connection);
    edit({ connection, ...(start && withEndpoint(sketch, `${start}/`)) });
  };
  const url = urlOf(sketch.connection);
  return (
    <>
      <div class="field">
        <label for="connection">Login</label>
        <select id="connection" value={sketch.connection} onInput={({ currentTarget }) => pick(currentTarget.value)}>
          <option value="">None</option>
          {open.map(({ name }) => (
            <option value={name}>{name}</option>
          ))}
          {sketch.connection !== '' && url === undefined && <option>{sketch.connection}</option>}
        </select>
        <p class="small">
          {url === undefined ? 'A connection that has “console: true”.' : `It goes only to addresses under ${url}.`}
        </p>
      </div>
      <details onToggle={({ currentTarget }) => setAdding(currentTarget.open)}>
        <summary>A new login</summary>
        {isAdding && <NewConnection sketch={sketch} open={data?.connections ?? open} />}
      </details>
    </>
  );
}
