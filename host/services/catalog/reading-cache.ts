import fs from 'node:fs/promises';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { SourceError, type Artifact, type ReadContext, type ReadResult } from '../../../sdk/index.js';
import { sha256 } from '../../framework/index.js';
import { checksumOf, readCacheFile, writeCacheFile } from './cache-file.js';
import { LINE_FEED, readDescriptions, writeDescriptions } from './stored-descriptions.js';

/** All that a reading may depend on besides its own file: other files, and whether a connection exists. */
export type Inquiries = Pick<Artifact, 'readFile'> & Pick<ReadContext, 'getConnection'>;

type Question = readonly [method: keyof Inquiries, name: string];
type StoredProblem = string | Pick<SourceError, 'file' | 'line' | 'reason'>;

/** The first line of a file. Its descriptions follow. */
interface Heading {
  readonly contentKey: string;
  /** What the reader asked, in its order, and what it was told. */
  readonly asked: readonly (readonly [Question, answer: string])[];
  readonly result: Pick<ReadResult, 'name' | 'group' | 'defaultUrls' | 'remember'>;
  readonly problems: readonly StoredProblem[];
}

/** The calls that follow a start or a drop come first. */
const WRITE_AFTER_MS = 500;
/** The answer to a question that was refused, which may be refused in other words next time. */
const REFUSED = 'refused';

/** Enough of an answer to tell whether it has changed. Nothing of a connection's login is kept. */
const digestOf = (answer: Promise<object | undefined>): Promise<string> =>
  answer
    .then((given) => (ArrayBuffer.isView(given) ? checksumOf([given as Uint8Array]) : String(given !== undefined)))
    .catch(() => REFUSED);

function contentKeyOf({ location, name, folderName, siblings, bytes }: Artifact): Promise<string> {
  const beside = Object.entries(siblings).map(([each, content]) => [each, sha256(content)]);
  return checksumOf([Buffer.from(JSON.stringify([location, name, folderName, beside])), bytes]);
}

/**
 * Keeps what a reader has made of a file for the next start, in one file for each place. Only checked descriptions
 * are kept: whose they are, and what they may do, is worked out anew each time.
 */
export class ReadingCache {
  /** The names of the files that this start has asked for. Absent once it is over. */
  private used? = new Set<string>();
  private readonly inTurn = pLimit(1);
  private readonly closing = new AbortController();

  constructor(private readonly folder: string) {}

  /** `place` names the reader and the file. `read` must give descriptions that the host has checked and sealed. */
  async read(
    place: string,
    artifact: Artifact,
    inquiries: Inquiries,
    read: (inquiries: Inquiries) => Promise<ReadResult>,
  ): Promise<ReadResult> {
    const name = sha256(place);
    this.used?.add(name);
    const file = path.join(this.folder, name);
    const contentKey = await contentKeyOf(artifact);
    const known = await recall(file, contentKey, inquiries);
    if (known) return known;

    const asked: Promise<Heading['asked'][number]>[] = [];
    const noted = <T extends object | undefined>(question: Question, answer: Promise<T>): Promise<T> => {
      asked.push(digestOf(answer).then((digest) => [question, digest]));
      return answer;
    };
    const result = await read({
      readFile: (name) => noted(['readFile', name], inquiries.readFile(name)),
      getConnection: (name) => noted(['getConnection', name], inquiries.getConnection(name)),
    });
    const pause = sleep(WRITE_AFTER_MS, undefined, { signal: this.closing.signal, ref: false }).catch(() => {});
    this.later(async () => {
      await pause;
      await keep(file, { contentKey, asked: await Promise.all(asked) }, result);
    });
    return result;
  }

  /** Call it when the start is over. It removes the readings of files that are gone. */
  prune(): void {
    const { used, folder } = this;
    this.used = undefined;
    if (!used) return;
    this.later(async () => {
      for (const name of await fs.readdir(folder)) if (!used.has(name)) await fs.rm(path.join(folder, name));
    });
  }

  /** Finishes what is being saved. */
  async close(): Promise<void> {
    this.closing.abort();
    await this.inTurn(() => {});
  }

  private later(work: () => Promise<void>): void {
    this.inTurn(work).catch(() => {});
  }
}

/** The reader's questions are asked again, so that today's rules apply to them, and their answers are watched. */
async function recall(file: string, contentKey: string, inquiries: Inquiries): Promise<ReadResult | undefined> {
  const content = await readCacheFile(file);
  if (!content) return undefined;
  const end = content.indexOf(LINE_FEED) + 1;
  const heading = JSON.parse(content.toString('utf8', 0, end)) as Heading;
  if (heading.contentKey !== contentKey) return undefined;
  for (const [[method, name], answer] of heading.asked)
    if ((await digestOf(inquiries[method](name))) !== answer) return undefined;
  const problems = heading.problems.map((each) =>
    typeof each === 'string' ? each : new SourceError(each.file, each.line, each.reason),
  );
  return { ...heading.result, problems, descriptions: readDescriptions(content.subarray(end)) };
}

async function keep(file: string, basis: Pick<Heading, 'contentKey' | 'asked'>, given: ReadResult): Promise<void> {
  const { descriptions, problems = [], name, group, defaultUrls, remember, ...unkept } = given;
  if (Object.keys(unkept).length > 0 || basis.asked.some(([, answer]) => answer === REFUSED)) return;
  const heading: Heading = {
    ...basis,
    result: { name, group, defaultUrls, remember },
    problems: problems.map((each) =>
      typeof each === 'string' ? each : { file: each.file, line: each.line, reason: each.reason },
    ),
  };
  await writeCacheFile(
    file,
    Buffer.concat([Buffer.from(`${JSON.stringify(heading)}\n`), await writeDescriptions(descriptions)]),
  );
}
