import type { JSX } from 'preact';
import { changes } from '../client/events.js';
import { useApi } from '../client/loading.js';
import type { HostStatus } from '../client/model.js';
import { Notice } from './notices.js';
import { TextBlock } from './text.js';

/** The keys of a connection for each kind of login. A secret's value is the end of a variable's name. */
export const LOGIN_KEYS = {
  key: ['apiKey: KEY'],
  password: ['username: USER', 'password: PASSWORD'],
  token: ['token: TOKEN'],
  client: ['tokenUrl: TOKEN_URL', 'clientId: CLIENT_ID', 'clientSecret: CLIENT_SECRET'],
} as const;

/** In the configuration `${…}` reads a variable or a file, which text from a document must not do. */
const quoted = (text: string): string => JSON.stringify(text).replaceAll('${', () => '$${');
export const plain = (text: string): string =>
  /^[a-z][\w.-]*$/i.test(text) && !/^(?:true|false|null)$/i.test(text) ? text : quoted(text);

/** The value that reads a variable with these words as its name. */
export function variableFor(words: string): string {
  const name =
    words
      .replace(/([a-z])([A-Z])/g, '$1_$2')
      .toUpperCase()
      .match(/[A-Z\d]+/g) ?? [];
  return `"\${${name.join('_').replace(/^\d/, '_$&')}}"`;
}

interface Props {
  name: string;
  url: string;
  secrets: readonly string[];
  /** Keys with plain values. */
  settings?: Readonly<Record<string, string>>;
}

function linesOf({ name, url, secrets, settings = {} }: Props): string {
  const stem = /[a-z\d]/i.test(name) ? name.toUpperCase() : 'API';
  const keys = [
    `url: ${quoted(url)}`,
    ...secrets.map((line) =>
      line.replace(/^(.*): (\w+)$/, (_, key: string, end: string) => `${plain(key)}: ${variableFor(`${stem}_${end}`)}`),
    ),
    ...Object.entries(settings).map(([key, value]) => `${key}: ${quoted(value)}`),
    'console: true',
  ];
  return ['connections:', `  ${plain(name)}:`, ...keys.map((line) => `    ${line}`), ''].join('\n');
}

/** Lines that were added wrongly would otherwise be waited for in silence. Only admins are told. */
export function RejectedConfiguration(): JSX.Element | null {
  const { problems = [] } = useApi<HostStatus>('bundles', {}, changes.bundles).data ?? {};
  const rejection = problems.find(({ rejected }) => rejected);
  if (!rejection) return null;
  return <Notice tone="bad" title="The host has rejected its new configuration" text={rejection.message} />;
}

/** The lines that add a connection to the configuration. No secret is ever typed into the page. */
export function ConnectionLines(props: Props): JSX.Element {
  return (
    <>
      <p>
        Add these lines to <code>plugbay.yaml</code>. If it has <code>connections:</code> already, add the rest under
        that. This page notices when they are there.
      </p>
      <div class="unwrapped">
        <TextBlock label={`lines for ${props.name}`} text={linesOf(props)} />
      </div>
      {props.secrets.length > 0 && (
        <p class="small">
          <code>{'${NAME}'}</code> reads a variable that the host was started with. To do without a restart, write{' '}
          <code>{'${file:PATH}'}</code> or the value itself.
        </p>
      )}
    </>
  );
}
