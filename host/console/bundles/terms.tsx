// What a bundle asks of the configuration, what it has, and the lines that give it more.
import type { JSX } from 'preact';
import type { BundleStatus } from '../client/model.js';
import { plain, variableFor } from '../parts/connection-lines.js';
import { Scroller } from '../parts/navigation.js';
import { Badge } from '../parts/notices.js';
import { TextBlock } from '../parts/text.js';

type Permissions = BundleStatus['permissions'];
type Setting = NonNullable<BundleStatus['settings']>[string];

const NOUNS: Record<keyof Permissions, string> = {
  connections: 'Connection',
  origins: 'Origin',
  services: 'Service',
  secrets: 'Secret or value',
  interfaces: 'Interface',
};

const pairsOf = (permissions: Permissions = {}): [keyof Permissions, string][] =>
  (Object.keys(NOUNS) as (keyof Permissions)[]).flatMap((kind) =>
    (permissions[kind] ?? []).map((name): [keyof Permissions, string] => [kind, name]),
  );

/** A declaration's texts may be given by locale. */
function textOf(value: unknown): string {
  if (value === undefined || typeof value === 'string') return value ?? '';
  const { en } = (value ?? {}) as { en?: unknown };
  return typeof en === 'string' ? en : JSON.stringify(value);
}

const yamlOf = (value: unknown): string =>
  typeof value === 'string' ? plain(value) : JSON.stringify(value).replaceAll('${', () => '$${');

const isRequired = ({ type, default: usual }: Setting): boolean => usual === undefined && !/\?$/.test(textOf(type));

/** Each line is below `bundles.NAME`. */
function Lines({
  words,
  label,
  bundle,
  lines,
}: {
  words: string;
  label: string;
  bundle: string;
  lines: string[];
}): JSX.Element {
  const text = ['bundles:', `  ${plain(bundle)}:`, ...lines.map((line) => `    ${line}`), ''].join('\n');
  return (
    <details>
      <summary>{words}</summary>
      <div class="unwrapped">
        <TextBlock label={label} text={text} />
      </div>
    </details>
  );
}

function Table({
  label,
  columns,
  rows,
}: {
  label: string;
  columns: string[];
  rows: (JSX.Element | string)[][];
}): JSX.Element {
  return (
    <Scroller label={label}>
      <table class="terms">
        <thead>
          <tr>
            {columns.map((name) => (
              <th scope="col">{name}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((cells) => (
            <tr>
              {cells.map((cell) => (
                <td>{cell}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </Scroller>
  );
}

function PermissionsCard({
  bundle: { name, confined, permissions, grant, ungranted },
}: {
  bundle: BundleStatus;
}): JSX.Element {
  const asked = pairsOf(permissions);
  const unasked = pairsOf(grant).filter(([kind, each]) => !permissions[kind]?.includes(each));
  const stateOf = ([kind, each]: [keyof Permissions, string]): JSX.Element | string =>
    confined ? <Badge state={ungranted?.permissions[kind]?.includes(each) ? 'missing' : 'granted'} /> : 'Not needed';
  const rows = [
    ...asked.map((pair) => [NOUNS[pair[0]], <code>{pair[1]}</code>, 'Yes', stateOf(pair)]),
    ...unasked.map((pair) => [NOUNS[pair[0]], <code>{pair[1]}</code>, 'No', stateOf(pair)]),
  ];
  const granting = Object.entries(permissions).map(([kind, names]) => `  ${kind}: [${names.map(plain).join(', ')}]`);
  return (
    <section class="card" aria-label="Permissions">
      <div class="card-head">
        <h2>Permissions</h2>
        <Badge state={confined ? 'confined' : 'trusted'} />
      </div>
      <p class="muted">
        {confined ? 'It can use only what is granted.' : 'It can use all that the host can, and read every secret.'}
        {asked.length === 0 && ' Its manifest asks for nothing.'}
      </p>
      {rows.length > 0 && (
        <Table label="Permissions asked and granted" columns={['Kind', 'Name', 'Asked', 'Grant']} rows={rows} />
      )}
      {ungranted && (
        <div class="stack unwrapped">
          <p>
            To grant what is missing, put these lines in <code>plugbay.yaml</code>:
          </p>
          <TextBlock label="lines of the grant" text={`${ungranted.lines}\n`} />
        </div>
      )}
      {!confined && (
        <Lines
          words="The lines that confine it"
          label="lines that confine it"
          bundle={name}
          lines={['isolation: sandbox', ...(granting.length > 0 ? ['grant:', ...granting] : [])]}
        />
      )}
    </section>
  );
}

function settingLines(owner: string[], settings: [string, Setting][]): string[] {
  const valueOf = (id: string, { secret, value, default: usual, example, choices }: Setting): string =>
    secret
      ? variableFor([...owner, id].join('_'))
      : yamlOf(
          value ?? usual ?? example ?? (Array.isArray(choices) && typeof choices[0] === 'string' ? choices[0] : ''),
        );
  return ['settings:', ...settings.map(([id, setting]) => `  ${plain(id)}: ${valueOf(id, setting)}`)];
}

function SettingsCard({ bundle: { name, settings = {}, instances } }: { bundle: BundleStatus }): JSX.Element {
  const all = Object.entries(settings);
  const shown = ({ secret, default: usual, value = instances ? undefined : usual }: Setting): JSX.Element =>
    value === undefined ? (
      <span class="nothing">{secret ? 'secret' : instances ? 'by instance' : 'not set'}</span>
    ) : (
      <code>{typeof value === 'string' ? value : JSON.stringify(value)}</code>
    );
  const rows = all.map(([id, setting]) => [
    <code>{id}</code>,
    `${typeof setting.type === 'string' ? setting.type.replace('?', '') : 'list'}${isRequired(setting) ? ', required' : ''}`,
    shown(setting),
    textOf(setting.description ?? setting.name),
  ]);
  return (
    <section class="card" aria-label="Settings">
      <h2>Settings</h2>
      <Table label="Settings and their values" columns={['Setting', 'Type', 'Value', 'Meaning']} rows={rows} />
      <Lines
        words="The lines that set them"
        label="lines of the settings"
        bundle={name}
        lines={settingLines([name], all)}
      />
    </section>
  );
}

function InstancesCard({
  bundle: { name, settings = {}, permissions, instances = {} },
}: {
  bundle: BundleStatus;
}): JSX.Element {
  const listed = (values: object = {}, sign: string): JSX.Element => (
    <>
      {Object.entries(values).map(([key, value]) => (
        <div>
          <code>
            {key} {sign} {typeof value === 'string' ? value : JSON.stringify(value)}
          </code>
        </div>
      ))}
    </>
  );
  const rows = Object.entries(instances).map(([each, own]) => [
    <strong>{each}</strong>,
    listed(own.settings, '='),
    listed(own.connections, '→'),
  ]);
  let fresh = rows.length === 0 ? 'first' : 'another';
  while (Object.hasOwn(instances, fresh)) fresh += '2';
  const own = Object.entries(settings).filter(([, setting]) => isRequired(setting));
  const connections = (permissions.connections ?? []).map((each) => `  ${plain(each)}: ${plain(`${each}-${fresh}`)}`);
  const body = [
    ...(own.length > 0 ? settingLines([name, fresh], own) : []),
    ...(connections.length > 0 ? ['connections:', ...connections] : []),
  ];
  return (
    <section class="card" aria-label="Instances">
      <h2>Instances</h2>
      {rows.length > 0 ? (
        <Table label="Instances that run" columns={['Instance', 'Settings', 'Connections']} rows={rows} />
      ) : (
        <p class="muted">
          It has none. With instances it runs once for each account, and its services get their names in front.
        </p>
      )}
      <Lines
        words="The lines for a new instance"
        label="lines of an instance"
        bundle={name}
        lines={['instances:', `  ${fresh}:${body.length === 0 ? ' {}' : ''}`, ...body.map((line) => `    ${line}`)]}
      />
    </section>
  );
}

export function Terms({ bundle }: { bundle: BundleStatus }): JSX.Element | null {
  const { shipped, settings, instances, permissions } = bundle;
  if (shipped) return null;
  return (
    <>
      <PermissionsCard bundle={bundle} />
      {settings && <SettingsCard bundle={bundle} />}
      {(instances ?? settings ?? permissions.connections) && <InstancesCard bundle={bundle} />}
    </>
  );
}
