import type { IServiceDescription } from '../../../sdk/index.js';
import {
  bringsReader,
  connectionsIn,
  FileVersion,
  PLAIN,
  refusalAmong,
  withOverlay,
  type Framework,
  type Overlay,
  type Reading,
} from '../../framework/index.js';
import { keyOf, type Subject } from '../../reporting/problems.js';
import { definedServices } from '../catalog/defined-services.js';
import { deriveAll } from '../catalog/derive.js';
import { claimsOf, ownerOf, type CatalogEntry, type EntrySet } from '../catalog/entry.js';
import { declaredBy } from '../catalog/manifest-catalog.js';
import { madeOf, setsOf } from '../catalog/readers.js';
import { claimsIn, whyUnused } from '../catalog/rival-files.js';
import { samplesOf, type CatalogView } from '../catalog/view.js';
import { GENERAL } from '../descriptions/model.js';
import type { Confinement } from '../permissions/confinement.js';
import { majorOf } from '../updates/callers.js';
import { whyNotGranted, type PermissionRules } from '../updates/permissions.js';

/** The services of a bundle or file as they are live and as an upload declares them, found without running it. */
export interface Forecast {
  readonly before: readonly IServiceDescription[];
  readonly after: readonly IServiceDescription[];
  readonly version?: string;
  /** Its major version rises, which allows it to break callers. */
  readonly isMajor?: boolean;
  readonly warnings: readonly string[];
}

const NOT_COMPARED =
  'The services and names that only its code or its database can tell are checked when it is deployed.';

export const notTaken = (name: string): string =>
  `No reader takes ${name}. Deploy a description, an API document, a .sql, .graphql, .table.csv, .table.xlsx or .mcp.json file, or put this in a bundle.`;

/** Why the file at `location` would not be used if it had this reading: another has its name, or one of its ids. */
export function whyTaken(reading: Reading, location: string, { files }: CatalogView): string | undefined {
  for (const claim of claimsIn(reading)) {
    const holder = files.holderOf(reading, claim)?.location ?? location;
    if (holder !== location) return whyUnused(location, holder, claim);
  }
  return undefined;
}

/** The sets with their services derived as they would be, if they were added to the live catalog. */
function derivedIn(view: CatalogView, confinement: Confinement | undefined, sets: readonly EntrySet[]): EntrySet[] {
  const own = sets.flatMap(({ entries }) => entries);
  if (!own.some(({ derive }) => derive)) return [...sets];
  const index = new Map([...view.entries(), ...own].map((entry) => [entry.description.id, entry]));
  const isOwn = (id: string): boolean => own.some(({ description }) => description.id === id);
  deriveAll(
    index,
    () => view.coded,
    (_, id) =>
      !confinement ||
      confinement.allows('services', id) ||
      isOwn(id) ||
      view.isOwn(view.source(id), confinement, view.config),
  );
  const whole = (entry: CatalogEntry): CatalogEntry => (entry.derive && index.get(entry.description.id)) ?? entry;
  return sets.map((set) => ({ ...set, entries: set.entries.map(whole) }));
}

const misfitAmong = (sets: readonly EntrySet[]): string | undefined =>
  sets.flatMap(({ entries }) => entries).find(({ derivation }) => derivation?.misfit)?.derivation?.misfit?.message;

/** Throws the cause if `subject` cannot be read as `overlay` has it, or takes names that are not its own. */
export async function forecast(
  subject: Subject,
  overlay: Overlay,
  framework: Framework,
  view: CatalogView,
  permissions: PermissionRules,
): Promise<Forecast> {
  const { teams } = view.config;
  const { files, generations, table, inventory } = framework;
  const [source] = subject.kind === 'bundle' ? overlay.bundles : [];
  const { generation, version } = source ? await generations.inspect(source) : {};
  const file = overlay.files.find(({ location }) => location === subject.name);
  const all = generation ? FileVersion.listedBy(generation) : file ? [new FileVersion(file)] : [];
  // A reader that comes with the upload is not started.
  const isForOwnReader = ({ file: { name } }: FileVersion): boolean =>
    !!generation &&
    bringsReader(generation) &&
    (files.readerOf(name, true)?.instance.bundle ?? subject.name) === subject.name;
  const setups = generation ? table.setups.planned(generation) : [PLAIN];
  // Its files are read for its first instance, and what each instance's descriptions need is checked when it is deployed.
  const [setup = PLAIN] = setups;
  const versions = all.filter((each) => !isForOwnReader(each)).map((each) => Object.assign(each, { setup }));
  const readings = await files.readAside(versions, withOverlay(inventory, overlay).files, connectionsIn(table.entries));
  const confinement = generation ? permissions.ofGeneration(generation) : file && permissions.ofVersion({ file });
  const { descriptions = [], isPartial = false } = generation ? await definedServices(generation) : {};
  const place = { groupId: GENERAL, origin: source?.location ?? '', bundle: subject.name };
  const defined: CatalogEntry[] = descriptions.map((description) => ({ description, ...place }));
  const sets = derivedIn(view, confinement, [
    ...(generation ? [declaredBy(generation), { entries: defined, problems: [] }] : []),
    ...readings.flatMap(setsOf),
  ]);
  const [own] = file ? readings : [];
  const why =
    refusalAmong(readings) ??
    (own && (own.made ? whyTaken(own, own.location, view) : notTaken(file?.name ?? ''))) ??
    teams.whyNot(
      teams.of(subject),
      sets.flatMap((set) => [...claimsOf(set)]),
    ) ??
    (generation && (permissions.objectionTo(generation) ?? table.setups.objectionTo(generation))?.reason) ??
    (confinement &&
      whyNotGranted(
        confinement,
        setup.name === undefined
          ? sets.flatMap(({ entries }) => entries.filter((each) => !defined.includes(each)))
          : [],
        view,
        view.config,
      )) ??
    // The code of a bundle may yet bring what its files use.
    (generation?.manifest.components.length ? undefined : misfitAmong(sets));
  if (why !== undefined) throw new Error(why);

  const unknown = readings.filter((reading) => reading.made && (reading.made.undecided ?? !madeOf(reading).sets));
  const unread = [...unknown, ...all.filter(isForOwnReader).map((each) => each.file)];
  const isLeftOut = ({ origin }: CatalogEntry): boolean =>
    unread.some(({ location }) => location === origin || location === own?.location);
  const fromCode = [...view.transports.values()].flatMap((transport) => samplesOf(transport).entries);
  const coded = new Set(fromCode.map(({ description }) => description));
  const isKnown = (description: IServiceDescription): boolean =>
    !isPartial || !coded.has(description) || descriptions.some(({ id }) => id === description.id);
  const live = [...view.entries()].filter(
    (entry) => ownerOf(entry) === keyOf(subject) && isKnown(entry.written ?? entry.description),
  );
  const isLive = ({ description }: CatalogEntry): boolean => view.get(description.id) !== undefined;
  const hasCode = generation !== undefined && generation.manifest.components.length > 0;
  return {
    before: live.flatMap((entry) => (isLeftOut(entry) ? [] : entry.description)),
    after: sets
      .flatMap(({ entries }) => entries.flatMap((entry) => setups.map((each) => view.inSetup(entry, each))))
      .flatMap((entry) => (isLive(entry) && isLeftOut(entry) ? [] : entry.description)),
    version: version?.text,
    isMajor: majorOf(version?.text) > majorOf(generation && table.running(subject.name)?.manifest.version.text),
    warnings: [
      ...sets.flatMap(({ problems }) => problems.map(({ message }) => message)),
      ...(hasCode || unknown.length > 0 ? [NOT_COMPARED] : []),
    ],
  };
}
