import pLimit from 'p-limit';
import semver from 'semver';
import { installedIn, type Installed } from './installed.js';
import { isPackageName, KEYWORD, keywordsIn } from '../npm-package.js';
import { bestOf, fitsHost, isLatest } from './plan.js';
import type { Registry } from './registry.js';

/** An installed bundle that has a newer version, or that its registry has given up. */
export interface Outdated {
  readonly name: string;
  readonly installed: string;
  /** What `install NAME@^INSTALLED` would take. */
  readonly wanted: string;
  readonly latest: string;
  readonly note?: string;
}

/** The names of a company's own bundles are not sent to a registry, where a stranger may have taken them. */
const isFromRegistry = ({ name, source }: Installed): boolean =>
  /\.tgz$/i.test(source.path) && isPackageName(name) && keywordsIn(source.files.get('package.json')).includes(KEYWORD);

async function updateOf({ name, version }: Installed, registry: Registry): Promise<Outdated[]> {
  const installed = semver.valid(version.text) ?? semver.coerce(version.text)?.version ?? version.text;
  const releases = await registry.releases(name, `>=${installed}`);
  const latest = releases.find(isLatest) ?? releases[0];
  if (!latest) return [{ name, installed, wanted: '', latest: '', note: 'It is not in the registry.' }];
  const wanted = bestOf(releases.filter((each) => fitsHost(each) && semver.satisfies(each.version, `^${installed}`)));
  const { deprecated } = releases.find((each) => each.version === installed) ?? {};
  if (latest.version === installed && !deprecated) return [];
  const notes = [
    deprecated && `Deprecated: ${deprecated.slice(0, 200)}`,
    !fitsHost(latest) && `${latest.version} needs Plugbay ${latest.engines?.plugbay}.`,
  ];
  const note = notes.filter(Boolean).join(' ') || undefined;
  return [{ name, installed, wanted: wanted?.version ?? installed, latest: latest.version, note }];
}

export async function updatesFor(
  extensions: string,
  registry: Registry,
  onError: (error: unknown) => [],
): Promise<Outdated[]> {
  const all = await installedIn(extensions);
  const running = all.filter((each) => all.find(({ name }) => name === each.name) === each).filter(isFromRegistry);
  const updates = await pLimit(4).map(running, (each) => updateOf(each, registry).catch(onError));
  return updates.flat().sort((a, b) => a.name.localeCompare(b.name));
}
