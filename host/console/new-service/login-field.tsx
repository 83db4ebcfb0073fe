import type { JSX } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { changes } from '../client/events.js';
import { useApi } from '../client/loading.js';
import type { OpenConnection } from '../client/model.js';
import { ConnectionLines, LOGIN_KEYS, RejectedConfiguration } from '../parts/connection-lines.js';
import { Field, Select, TextField } from '../parts/forms.js';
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
  const keyLabel = place === 'header' ? 'The key’s header' : 'The key’s parameter';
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
        <TextField id="connection-name" label="Connection’s name" value={name} onText={setName} />
        <Field id="login-kind" label="Kind of login">
          <Select
            id="login-kind"
            options={KINDS.map(({ label }, index) => [String(index), label])}
            value={at}
            onPick={(index) => setKind(Number(index))}
          />
        </Field>
      </div>
      {place && <TextField id="key-name" label={keyLabel} value={keyName ?? usual} onText={setKeyName} />}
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
  const names = open.map(({ name }) => name);
  if (sketch.connection !== '' && url === undefined) names.push(sketch.connection);
  const hint = url === undefined ? 'A connection that has “console: true”.' : `It goes only to addresses under ${url}.`;
  return (
    <>
      <Field id="connection" label="Login" hint={hint}>
        <Select id="connection" none="None" options={names} value={sketch.connection} onPick={pick} />
      </Field>
      <details onToggle={({ currentTarget }) => setAdding(currentTarget.open)}>
        <summary>A new login</summary>
        {isAdding && <NewConnection sketch={sketch} open={data?.connections ?? open} />}
      </details>
    </>
  );
}
