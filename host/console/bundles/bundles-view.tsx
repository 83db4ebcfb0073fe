import type { JSX } from 'preact';
import type { Query } from '../client/api.js';
import { changes } from '../client/events.js';
import { useApi } from '../client/loading.js';
import type { BundleStatus, FileStatus, HostStatus, Session, Subject } from '../client/model.js';
import { Select } from '../parts/forms.js';
import { BackLink, Heading, PAGE_SIZE, Pager, SearchBox, useListPlace } from '../parts/navigation.js';
import { Badge, counted, Empty, Notice, Pending, toneOf } from '../parts/notices.js';
import { href, pageOf, refine, route } from '../client/route.js';
import { useStore } from '../client/store.js';
import { useTicks } from '../client/ticks.js';
import { useFailingCount } from '../health/troubles.js';
import { Approve } from './approve.js';
import { BundleView } from './bundle-view.js';
import { FileView, stateOf } from './file-view.js';
import { Graph } from './graph.js';
import { RemovedView } from './removed-view.js';

const STATES = ['active', 'waiting', 'failed', 'disabled'];
const MOST_PROBLEMS = 100;
/** The history notes a removal a moment after it was announced. */
const READ_EVERY_MS = 5000;

/** A bundle or a loose file, as the list shows it. */
interface Item extends Pick<BundleStatus, 'name' | 'error'> {
  state: BundleStatus['state'] | 'removed';
  /** What its address holds. */
  id: string;
  kind: 'bundle' | 'file' | 'shipped';
  about: string;
  /** What a search looks in. */
  names: string[];
}

function itemsOf(
  bundles: readonly BundleStatus[],
  files: readonly FileStatus[],
  removed: readonly Subject[] = [],
): Item[] {
  return [
    ...bundles.map(({ name, version, state, shipped, error, components }): Item => {
      const names = [name, ...components.map((component) => component.name)];
      const about = shipped ? `${version} · shipped` : version;
      return { id: name, name, state, error, kind: shipped ? 'shipped' : 'bundle', about, names };
    }),
    ...files.map((file): Item => {
      const { name: path, location, error } = file;
      const slash = path.lastIndexOf('/');
      const about = slash < 0 ? 'loose file' : `loose file in ${path.slice(0, slash)}`;
      return {
        id: location,
        name: path.slice(slash + 1),
        state: stateOf(file),
        error,
        kind: 'file',
        about,
        names: [path],
      };
    }),
    ...removed.map(({ kind, name }): Item => {
      const own = kind === 'file' ? name.slice(name.lastIndexOf('/') + 1) : name;
      return { id: name, name: own, state: 'removed', kind, about: 'kept in the history', names: [own] };
    }),
  ];
}

/** One whose update has failed goes on running, and so counts as both. */
const isIn = (wanted: string, { state, error }: Item): boolean =>
  state === wanted || (wanted === 'failed' && error !== undefined);

/** Those with a problem sort first. Stopping a bundle does not move its row. */
function rank({ state, error, kind }: Item): number {
  if (state === 'failed' || error !== undefined) return 0;
  if (state === 'removed') return 5;
  return state === 'waiting' ? 1 : { bundle: 2, file: 3, shipped: 4 }[kind];
}

function BundleList({ items, query, chosen }: { items: Item[]; query: Query; chosen?: string }): JSX.Element {
  const text = (query.text ?? '').trim().toLowerCase();
  const matching = items
    .filter((item) => !query.state || isIn(query.state, item))
    .filter(({ names }) => names.some((name) => name.toLowerCase().includes(text)))
    .sort((a, b) => rank(a) - rank(b));
  const present = matching.filter(({ state }) => state !== 'removed');
  const files = present.filter(({ kind }) => kind === 'file').length;
  const page = pageOf(query);
  return (
    <>
      <p class="count" role="status">
        {counted(present.length - files, 'bundle')}
        {files > 0 && ` and ${counted(files, 'loose file')}`}
        {matching.length > present.length && `, and ${matching.length - present.length} removed`}
      </p>
      {matching.length === 0 && (
        <Empty title="No bundle matches">
          <a href={href('bundles', chosen)}>Show all bundles</a>
        </Empty>
      )}
      <ul class="items" key={page}>
        {matching.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE).map(({ id, name, about, state, error }) => (
          <li key={id}>
            <a href={href('bundles', id, query)} aria-current={id === chosen ? 'page' : undefined}>
              <span class="name">{name}</span>
              <Badge state={state} />
              <span class={error === undefined ? 'about' : 'about error'}>
                {[about, error].filter(Boolean).join(' · ')}
              </span>
            </a>
          </li>
        ))}
      </ul>
      <Pager page={page} total={matching.length} />
    </>
  );
}

interface Props {
  status: HostStatus;
  files: readonly FileStatus[];
  query: Query;
  session: Session;
}

function Overview({ status: { bundles, problems }, files, query, session }: Props): JSX.Element {
  const items = itemsOf(bundles, files);
  const failing = useFailingCount(true);
  const outdated = bundles.filter(({ state, error }) => state === 'active' && error !== undefined);
  return (
    <>
      <Heading title="Bundles" />
      <p class="lead">
        {session.user.admin
          ? 'Drop a bundle or a file into the watched folder, and it appears here.'
          : `These are the bundles and loose files of ${session.teams?.join(', ')}.`}
      </p>
      <ul class="tiles" aria-label="States">
        {STATES.map((state) => {
          const count = items.filter((item) => isIn(state, item)).length;
          return (
            <li class={count > 0 ? toneOf(state) : 'plain'}>
              <a href={href('bundles', undefined, { state })} aria-current={state === query.state || undefined}>
                <strong class="figure">{count}</strong> {state}
              </a>
            </li>
          );
        })}
      </ul>
      {failing > 0 && (
        <Notice tone="bad" title={`The calls of ${counted(failing, 'service')} are failing`}>
          <a href={href('health')}>See why under Health</a>
        </Notice>
      )}
      {outdated.length > 0 && (
        <Notice tone="bad" title={`${counted(outdated.length, 'running bundle')} with an error`}>
          {outdated.slice(0, MOST_PROBLEMS).map(({ name, version, error }) => (
            <p key={name}>
              <a href={href('bundles', name)}>{name}</a> goes on in version {version}: {error}
            </p>
          ))}
        </Notice>
      )}
      {problems.length > 0 && (
        <Notice tone="bad" title={`${counted(problems.length, 'problem')} with files`}>
          {problems.slice(0, MOST_PROBLEMS).map(({ location, message, awaitsApproval }) => (
            <>
              <pre>{message.includes(location) ? message : `${location}: ${message}`}</pre>
              {awaitsApproval && session.user.admin && <Approve name={location} />}
            </>
          ))}
          {problems.length > MOST_PROBLEMS && <p>“plugbay bundles” lists the rest.</p>}
        </Notice>
      )}
      <section class="card">
        <h2>Wiring</h2>
        <Graph bundles={bundles} />
      </section>
    </>
  );
}

function Detail({
  status,
  files,
  name,
  session,
  removed,
}: Omit<Props, 'query'> & { name: string; removed: readonly Subject[] }): JSX.Element {
  const bundle = status.bundles.find((each) => each.name === name);
  const file = files.find((each) => each.location === name || each.name === name);
  if (bundle) return <BundleView key={name} bundle={bundle} bundles={status.bundles} session={session} />;
  if (file) return <FileView key={name} file={file} session={session} />;
  const gone = removed.find((each) => each.name === name);
  if (gone) return <RemovedView key={name} subject={gone} />;
  return (
    <>
      <Heading title={name} />
      <Empty title="No bundle has this name">
        <p>It may have been removed. If it is dropped in again, it appears here.</p>
      </Empty>
    </>
  );
}

export function BundlesView({ session }: { session: Session }): JSX.Element {
  const { name, query } = useStore(route);
  const loaded = useApi<HostStatus>('bundles', {}, changes.bundles);
  const loadedFiles = useApi<{ files: FileStatus[] }>('files', {}, changes.bundles);
  const removed =
    useApi<{ removed: Subject[] }>('removed', {}, useTicks(READ_EVERY_MS, changes.bundles)).data?.removed ?? [];
  const [status, files] = [loaded.data, loadedFiles.data?.files];
  useListPlace(name, query);
  if (!status || !files) {
    return (
      <div class="lone">
        <Pending what="the bundles" of={status ? loadedFiles : loaded} />
      </div>
    );
  }
  return (
    <div class={name === undefined ? 'split' : 'split chosen'}>
      <section class="index" aria-label="Bundles">
        <div class="filters">
          <SearchBox label="Search bundles and components" text={query.text} />
          <Select
            aria-label="State"
            none="All states"
            options={[...STATES, 'removed']}
            value={query.state ?? ''}
            onPick={(state) => refine({ state })}
          />
        </div>
        <BundleList items={itemsOf(status.bundles, files, removed)} query={query} chosen={name} />
      </section>
      <div class="detail">
        <BackLink view="bundles" words="Bundles" />
        {name === undefined ? (
          <Overview status={status} files={files} session={session} query={query} />
        ) : (
          <Detail status={status} files={files} session={session} name={name} removed={removed} />
        )}
      </div>
    </div>
  );
}
