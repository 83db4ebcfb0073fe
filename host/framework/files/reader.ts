import { types } from 'node:util';
import pLimit from 'p-limit';
import type { Artifact, ArtifactClaim, ReadContext, ReadResult } from '../../../sdk/index.js';
import { formatDuration, withDeadline } from '../../async/deadline.js';
import { compareComponents } from '../components/component.js';
import type { Instance } from '../components/instance.js';
import type { Generation } from '../generations/generations.js';
import { NamePattern } from './folder.js';

/** The interfaces whose contracts give a `Reader`. */
const READER_INTERFACES = ['IArtifactReader', 'IArtifactInstaller'];

/** What a reader has made of a file. The layer above adds the services. */
export type Made = Pick<ReadResult, 'undecided' | 'remember'>;

/** A file's bytes and siblings. */
export type Content = Omit<Artifact, 'readFile'>;

export interface ReadRequest extends ReadContext, Pick<Artifact, 'readFile'> {
  /** The bundle that lists the file, unless it lies loose. */
  readonly generation?: Generation;
  /** The file will not go live, so an installer must not take it. */
  readonly isDryRun: boolean;
}

function toPatterns(value: unknown, method: string): NamePattern[] {
  if (!Array.isArray(value) || value.some((each) => typeof each !== 'string')) {
    throw new Error(`${method}() must return a list of file-name patterns, such as ["*.rules.json"].`);
  }
  return value.map((text: string) => new NamePattern(text));
}

/** A component that claims files by name. The layer above says what reading one means. */
export abstract class Reader {
  readonly patterns: readonly NamePattern[];
  /** Its files are loaded one at a time. An installer is also given them one at a time. */
  readonly inTurn = pLimit(1);
  /** Only an installer has this: the version that it holds of each file, by location. */
  readonly installed?: ReadonlyMap<string, Content>;

  constructor(
    readonly instance: Instance,
    private readonly deadlineMs: () => number,
  ) {
    this.patterns = toPatterns(
      instance.use((claim: ArtifactClaim) => claim.getPatterns()),
      'getPatterns',
    );
  }

  abstract read(content: Content, request: ReadRequest): Promise<Made>;

  /** Takes a file from an installer. It never rejects. */
  uninstall?(location: string): Promise<void>;

  async siblingPatterns(name: string): Promise<NamePattern[]> {
    const patterns = await this.ask('getSiblingPatterns', (claim: ArtifactClaim) => claim.getSiblingPatterns?.(name));
    return toPatterns(patterns ?? [], 'getSiblingPatterns');
  }

  async recognizes(name: string, bytes: () => Promise<Uint8Array>): Promise<boolean> {
    if (!('recognizes' in this.instance.service)) return true;
    const content = await bytes();
    return Boolean(await this.ask('recognizes', (claim: ArtifactClaim) => claim.recognizes?.(name, content)));
  }

  /** Whether `other` is the same component, in whichever generation. */
  isLike(other: Reader | undefined): boolean {
    const [a, b] = [this.instance, other?.instance];
    return a.bundle === b?.bundle && a.component.name === b.component.name;
  }

  /** The shipped readers bound their own work by its size, so a busy machine never has them refuse a sound file. */
  protected async ask<Service, Answer>(
    method: string,
    question: (service: Service) => Answer,
  ): Promise<Awaited<Answer>> {
    const { component } = this.instance;
    const answer = this.instance.use(question);
    if (!types.isPromise(answer) || (component.runnable.shipped && !this.installed)) return await answer;
    const limit = this.deadlineMs();
    const late = (): string =>
      `${method}() of "${component.name}" did not finish within ${formatDuration(limit)}. ` +
      'Mend it, or raise limits.activateMs.';
    return await withDeadline<Answer>(answer, limit, late);
  }
}

export const isPublished = ({ instance }: Reader): boolean => instance.publishedAt !== Infinity;

export const bringsReader = ({ manifest }: Pick<Generation, 'manifest'>): boolean =>
  manifest.components.some(({ provides }) => provides.some((name) => READER_INTERFACES.includes(name)));

/** The readers among these instances, best first. */
export function readersAmong(instances: readonly Instance[]): Reader[] {
  return instances
    .flatMap(({ facts }) => READER_INTERFACES.flatMap((name) => (facts.get(name) as Reader | undefined) ?? []))
    .sort((a, b) => compareComponents(a.instance.component, b.instance.component));
}

/** The reader with the strongest pattern for a name. One with a negative ranking gives way to any with a higher one. */
export function claimantOf(name: string, bestFirst: readonly Reader[]): Reader | undefined {
  const lowerCaseName = name.toLowerCase();
  let winner: Reader | undefined;
  let strongest = -1;
  for (const reader of bestFirst) {
    if (winner && reader.instance.component.ranking < Math.min(winner.instance.component.ranking, 0)) break;
    for (const pattern of reader.patterns)
      if (pattern.strength > strongest && pattern.matches(lowerCaseName))
        [winner, strongest] = [reader, pattern.strength];
  }
  return winner;
}
