// An npm registry, reached through the user's own npm, which knows their scopes, tokens and proxy.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import semver from 'semver';
import * as z from 'zod';
import { isPackageName, KEYWORD } from '../npm-package.js';

/** Anything else could be a file, a folder or a Git address to npm. */
const isRangeOrTag = (text: string): boolean =>
  (semver.validRange(text) !== null || /^[a-z\d][\w.-]*$/i.test(text)) && !/\.(?:tgz|tar|tar.gz)$/i.test(text);

const optionalText = z.string().optional().catch(undefined);
const keywords = z.union([z.array(z.unknown()), z.string().transform((text) => text.split(/[\s,]+/))]).catch([]);
/** Verdaccio gives the latest version as a tag. */
const found = z
  .object({
    name: z.string(),
    version: optionalText,
    description: optionalText,
    keywords,
    'dist-tags': z.object({ latest: optionalText }).optional(),
  })
  .transform(({ 'dist-tags': tags, version = tags?.latest ?? '', ...rest }) => ({ ...rest, version }));
const release = z.object({
  name: z.string(),
  version: z.string().refine((text) => semver.valid(text) !== null && isRangeOrTag(text)),
  deprecated: optionalText,
  'dist-tags': z.object({ latest: optionalText }).optional().catch(undefined),
  engines: z.object({ plugbay: optionalText }).optional().catch(undefined),
  dist: z.object({
    integrity: optionalText,
    shasum: optionalText,
    unpackedSize: z.number().optional().catch(undefined),
  }),
});
const failure = z.object({ error: z.object({ code: optionalText, summary: optionalText }) });

export type Found = z.output<typeof found>;
/** One version of a package, as the registry describes it. */
export type Release = z.output<typeof release>;

const REMEDIES: readonly [code: RegExp, remedy: string][] = [
  [/^EINTEGRITY$/, 'The file is not the one that was published. Ask whoever runs the registry.'],
  [/^E40[13]$|^ENEEDAUTH$/, 'Sign in with "npm login", or put a token in your .npmrc.'],
  [/^E404$/, 'Check the name, and that you are signed in if the package is private.'],
];
/** By itself, npm tries for over a minute to reach a registry that is down, and waits fifteen for one that is silent. */
const PATIENCE = [
  '--fetch-timeout=30000',
  '--fetch-retries=1',
  '--fetch-retry-mintimeout=300',
  '--fetch-retry-maxtimeout=300',
];

export class RegistryError extends Error {
  constructor(
    message: string,
    readonly code?: string,
  ) {
    super(message);
  }
}

function jsonIn(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** On Windows "npm" is a batch file, which only a shell can start. */
function npmCommand(args: readonly string[]): [program: string, args: string[]] {
  const script = path.join(path.dirname(process.execPath), 'node_modules/npm/bin/npm-cli.js');
  return process.platform === 'win32' ? [process.execPath, [script, ...args]] : ['npm', [...args]];
}

export class Registry {
  /** `folder` is for npm's downloads. `url` takes the place of every registry that npm is set up for. */
  private constructor(
    readonly folder: string,
    private readonly url?: string,
  ) {}

  /** Lends one, with a cache of its own. With the user's, a registry that is down would seem to answer. */
  static async use<T>(url: string | undefined, work: (registry: Registry) => Promise<T>): Promise<T> {
    if (url !== undefined && !/^https?:$/.test(URL.parse(url)?.protocol ?? ''))
      throw new Error('--registry is not an address. Give one such as https://npm.example.com.');
    const folder = await fs.mkdtemp(path.join(os.tmpdir(), 'plugbay-registry-'));
    return work(new Registry(folder, url)).finally(() => fs.rm(folder, { recursive: true, force: true }));
  }

  /** The address of each registry to search: npm's own, as `undefined`, and those of its scopes. */
  async addresses(): Promise<(string | undefined)[]> {
    if (this.url !== undefined) return [this.url];
    const config = z.record(z.string(), z.unknown()).parse(await this.npm('npm cannot be asked', ['config', 'list']));
    const urls = Object.entries(config).flatMap(([key, url]) => (/^@.+:registry$/.test(key) ? String(url) : []));
    const plain = (url: unknown): string => String(url).replace(/\/$/, '');
    return [undefined, ...new Set(urls.map(plain).filter((url) => url !== plain(config.registry)))];
  }

  async search(words: readonly string[], url: string | undefined): Promise<Found[]> {
    const flags = ['--searchlimit=250', ...(url === undefined ? [] : [`--registry=${url}`])];
    const ask = async (terms: readonly string[]): Promise<Found[]> => {
      const answer = await this.npm('The registry cannot be searched', ['search', ...flags], terms);
      const all = [answer].flat().flatMap((each) => found.safeParse(each).data ?? []);
      return all.filter((each) => each.keywords.includes(KEYWORD));
    };
    // The public registry knows "keywords:" and refuses an empty search. With Verdaccio it is the other way round.
    const answers = await Promise.allSettled([
      ask([`keywords:${KEYWORD}`, ...words]),
      ask(words.length > 0 ? words : [' ']),
    ]);
    if (answers[0].status === 'rejected' && answers[1].status === 'rejected') throw answers[0].reason;
    const all = answers.flatMap((answer) => (answer.status === 'fulfilled' ? answer.value : []));
    return [...new Map(all.map((each) => [each.name, each])).values()];
  }

  /** The versions that a tag or a range stands for, highest first. There are none if the registry lacks them. */
  async releases(name: string, wanted: string): Promise<Release[]> {
    if (!isPackageName(name) || !isRangeOrTag(wanted))
      throw new Error(`"${name}@${wanted}" is no package in a registry. Write NAME or NAME@RANGE, as in @acme/crm@^1.`);
    const answer = await this.npm(
      `"${name}" cannot be looked up`,
      ['view', ...this.flagsFor(name)],
      [`${name}@${wanted}`],
    ).catch((error: unknown) => {
      if (error instanceof RegistryError && error.code === 'E404') return [];
      throw error;
    });
    const all = [answer].flat().flatMap((each) => release.safeParse(each).data ?? []);
    return all.filter((each) => each.name === name).sort((a, b) => semver.rcompare(a.version, b.version));
  }

  /** Gives the path of its archive, once that has proved to have the hash which the registry names. */
  async download({ name, version, dist: { integrity, shasum = '' } }: Release): Promise<string> {
    const what = `${name}@${version} cannot be fetched`;
    const hashes = (integrity ?? `sha1-${Buffer.from(shasum, 'hex').toString('base64')}`).split(/\s+/);
    const algorithm = ['sha512', 'sha384', 'sha256', 'sha1'].find((each) =>
      hashes.some((hash) => new RegExp(`^${each}-.`).test(hash)),
    );
    if (!algorithm)
      throw new Error(`${what}: the registry gives no hash to check it by. Ask its vendor to publish it again.`);
    const folder = await fs.mkdtemp(path.join(this.folder, 'package-'));
    await this.npm(
      what,
      ['pack', `--pack-destination=${folder}`, '--no-dry-run', ...this.flagsFor(name)],
      [`${name}@${version}`],
    );
    const file = path.join(folder, (await fs.readdir(folder))[0] ?? '');
    const digest = createHash(algorithm)
      .update(await fs.readFile(file))
      .digest('base64');
    if (!hashes.includes(`${algorithm}-${digest}`)) throw new Error(`${what}: its hash is wrong. ${REMEDIES[0]?.[1]}`);
    return file;
  }

  /** For npm, a scope's registry would come before `--registry`. */
  private flagsFor(name: string): string[] {
    const keys = ['registry', ...(name.startsWith('@') ? [`${name.split('/')[0]}:registry`] : [])];
    return this.url === undefined ? [] : keys.map((key) => `--${key}=${this.url}`);
  }

  private async npm(what: string, command: readonly string[], operands: readonly string[] = []): Promise<unknown> {
    const flags = [
      '--json',
      '--ignore-scripts',
      '--no-update-notifier',
      '--no-offline',
      `--cache=${path.join(this.folder, 'cache')}`,
    ];
    const args = [...command, ...flags, ...PATIENCE, '--', ...operands];
    try {
      return jsonIn((await promisify(execFile)(...npmCommand(args), { maxBuffer: 1 << 28 })).stdout) ?? [];
    } catch (thrown) {
      const {
        code: systemCode,
        stdout = '',
        stderr = '',
      } = thrown as { code?: unknown; stdout?: string; stderr?: string };
      if (systemCode === 'ENOENT')
        throw new Error(`${what}, since there is no npm here. Install npm, or install the bundle from a file.`, {
          cause: thrown,
        });
      // A search has begun its list by the time that it fails.
      const { code, summary } = failure.safeParse(jsonIn(stdout.slice(stdout.indexOf('{')))).data?.error ?? {};
      const [cause = ''] = (summary ?? stderr).trim().split('\n');
      const remedy =
        REMEDIES.find(([pattern]) => pattern.test(code ?? ''))?.[1] ??
        'Check that the registry is up, and its address.';
      throw new RegistryError(`${what}: ${cause.slice(0, 400).replace(/\.?$/, '.')} ${remedy}`, code);
    }
  }
}
