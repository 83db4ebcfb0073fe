import type { JSX } from 'preact';
import type { ImportPreview } from '../client/model.js';
import { ConnectionLines, LOGIN_KEYS, RejectedConfiguration } from '../parts/connection-lines.js';
import { Notice } from '../parts/notices.js';

const EXAMPLES: Partial<Record<ImportPreview['kind'], string>> = {
  sql: 'postgres://HOST:5432/DATABASE',
  graphql: 'https://HOST/graphql',
  mcp: 'https://HOST/mcp',
};

/** The keys for the first login that the document accepts. Its later API keys go by their names. */
function secretsFor({ kind, logins = '' }: ImportPreview): string[] {
  if (kind === 'sql') return [...LOGIN_KEYS.password];
  let keys = 0;
  const lines = (logins.split(',', 1)[0] ?? '').split(' ').flatMap((scheme): readonly string[] => {
    const [, place = '', name = ''] = /^([^:]*):?(.*)$/.exec(scheme) ?? [];
    if (place === 'basic') return LOGIN_KEYS.password;
    if (place === 'bearer' || place === 'authorization') return LOGIN_KEYS.token;
    if (!['header', 'query', 'cookie'].includes(place)) return [];
    return ++keys === 1 ? LOGIN_KEYS.key : [`apiKey.${decodeURIComponent(name)}: KEY_${keys}`];
  });
  return [...new Set(lines)];
}

function whereFrom({ kind, url }: ImportPreview): string {
  if (kind === 'mcp') return 'Fill in the url of this server: it takes the place of the one in the file.';
  return url
    ? 'The url is the document’s: check it, since the login goes there.'
    : 'The document gives no address, so fill in the url.';
}

/** Says of each connection that a document needs whether it is there, and else what to add. */
export function ConnectionStep({ preview }: { preview: ImportPreview }): JSX.Element {
  const { kind, url, connections, services } = preview;
  const example = EXAMPLES[kind] ?? 'https://HOST/PATH';
  const own = connections.length === 1 ? url : undefined;
  const secrets = secretsFor(preview);
  const lack = services.find(({ reason }) => reason !== undefined)?.reason;
  return (
    <>
      <RejectedConfiguration />
      {connections.length === 0 && <p class="muted">It needs none.</p>}
      {connections.map(({ name, state, url: target }) => (
        <div class="stack" key={name}>
          {state === 'open' && (
            <Notice tone="good" title={`The connection “${name}” is there`}>
              {target && (
                <p>
                  Calls go to <code>{target}</code>.
                  {own !== undefined &&
                    !own.startsWith(target) &&
                    ` That takes the place of the file’s own address, ${own}.`}
                </p>
              )}
            </Notice>
          )}
          {state === 'closed' && (
            <Notice tone="warn" title={`The connection “${name}” is not open to the console`}>
              <p>
                To let this page use its login, add <code>console: true</code> to it in <code>plugbay.yaml</code>. This
                page notices when it is there.
              </p>
            </Notice>
          )}
          {state === 'alias' && (
            <Notice tone="warn" title={`“${name}” is the name of stored credentials`}>
              <p>The console uses only connections. Give the file another name.</p>
            </Notice>
          )}
          {state === 'missing' && (
            <>
              <Notice tone="warn" title={`The connection “${name}” is missing`} />
              <ConnectionLines name={name} url={url ?? example} secrets={secrets} />
              <p class="small">
                {kind === 'sql' && 'For MySQL or MariaDB, start the url with mysql://.'}
                {kind !== 'sql' && whereFrom(preview)}
                {kind !== 'sql' &&
                  secrets.length === 0 &&
                  ' If the API needs a login, add username and password, or token.'}
              </p>
            </>
          )}
        </div>
      ))}
      {lack !== undefined && <Notice tone="warn" title="Not all services can be called yet" text={lack} />}
    </>
  );
}
