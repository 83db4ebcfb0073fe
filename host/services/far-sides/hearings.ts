// What far sides say of themselves is a part of a file's version. This asks them, and offers a new answer as an update.
import { isDeepStrictEqual } from 'node:util';
import {
  decodeText,
  resolveTarget,
  type FarAnswer,
  type FarRequest,
  type IArtifactReader,
  type Said,
} from '../../../sdk/index.js';
import { withDeadline } from '../../async/deadline.js';
import type { Config } from '../../config/config.js';
import { isBelow, originOf } from '../../config/origins.js';
import {
  connectionMeant,
  subjectOf,
  type FileVersion,
  type Framework,
  type Generation,
  type Question,
} from '../../framework/index.js';
import type { Log } from '../../reporting/log.js';
import { messageOf, type Objection } from '../../reporting/problems.js';
import { httpUrl } from '../invocation/fetch-requests.js';
import type { Fetcher } from '../invocation/fetcher.js';
import type { Confinement } from '../permissions/confinement.js';

export interface HearingMeans {
  readonly framework: Framework;
  readonly fetcher: Fetcher;
  readonly log: Log;
  /** The newest configuration. */
  config(): Config;
  confinementOf(version: FileVersion): Confinement | undefined;
  /** Why a bundle has to wait. Until then, none of its commands runs. */
  objectionTo(generation: Generation): Objection | undefined;
}

/** One far side of one file, across that file's versions. */
interface Watch {
  question: Question;
  timer?: NodeJS.Timeout;
  asking?: AbortController;
  askedAt: number;
  /** Its reader has noticed a change since it was last asked. This outlasts a new reading of the file. */
  isDue?: boolean;
  failures: number;
}

const [EVERY_MS, SHORTEST_PAUSE_MS, LONGEST_RETRY_MS] = [60_000, 1000, 30_000];
/** A package manager may first have to download the server. */
const ASK_MS = 120_000;
/** How long a reading waits for a first answer. One that comes later is an update. */
const [PATIENCE_AT_START_MS, PATIENCE_MS] = [5000, 15_000];
const MOST_BYTES = 16 << 20;
const NOT_ASKED: Said = { failure: 'It is asked only by a running host, once the file is in place.', isDryRun: true };

export class Hearings {
  private readonly watches = new Map<string, Watch>();
  /** The versions of bundles' files that the history has been given. */
  private readonly kept = new WeakSet<FileVersion>();
  private isClosed = false;

  constructor(private readonly means: HearingMeans) {
    means.framework.changed.add(() => this.keepBundled());
  }

  /** What a reading is told. A start goes by the history, so that it waits for nobody and a change is reviewed. */
  async said(question: Question): Promise<Said> {
    const { version, name, live, isDryRun } = question;
    const { table, history } = this.means.framework;
    const ofLive = live?.said.get(name)?.text;
    if (isDryRun) return ofLive === undefined ? NOT_ASKED : { text: ofLive };
    const known = version.said.get(name);
    const watch = this.watch(question);
    if (known) {
      // If it is being read again, its connection may have changed.
      if (watch) this.askLater(watch, version.reading ? 0 : undefined);
      return known;
    }
    const text = ofLive ?? (await history.saidTo(version, name));
    if (watch && text !== undefined && table.isStarting) this.askLater(watch, 0);
    if (!watch || (text !== undefined && table.isStarting)) return text === undefined ? NOT_ASKED : { text };
    const patience = table.isStarting ? PATIENCE_AT_START_MS : PATIENCE_MS;
    const said = await withDeadline(this.ask(watch), patience, () => '').catch(() => undefined);
    if (text !== undefined && said?.failure && watch.failures === 1) this.warnOf(question, said);
    return { ...(text !== undefined && { text }), ...(said ?? { failure: 'It has not answered yet.' }) };
  }

  /** Without `test`, those that are failing: the configuration may have mended them. */
  askAgain(test?: (question: Question) => boolean): void {
    for (const watch of this.watches.values()) {
      if (!(test ? test(watch.question) : watch.failures > 0)) continue;
      watch.isDue = true;
      if (!watch.asking) this.askLater(watch);
    }
  }

  close(): void {
    this.isClosed = true;
    for (const key of this.watches.keys()) this.drop(key);
  }

  private isCurrent({ version }: Question): boolean {
    const { framework } = this.means;
    const { files, table } = framework;
    const { generation, file } = version;
    if (!generation) return files.offered(file.location) === version;
    const { name } = generation.manifest;
    if (framework.whyDisabled(name) !== undefined) return false;
    const generations = [table.running(name), table.selection.candidates.get(name)?.generation];
    return generations.includes(generation) && files.documents.offered(generation).includes(version);
  }

  private watch(question: Question): Watch | undefined {
    if (this.isClosed || !this.isCurrent(question)) return undefined;
    for (const [key, each] of this.watches) if (!this.isCurrent(each.question) && !each.timer) this.drop(key);
    const { file, generation, setup } = question.version;
    const key = JSON.stringify([file.location, generation?.source.hash, setup.name, question.name]);
    // With no earlier watch, a question may have been cut short when its version was replaced.
    const { failures = 0, askedAt = -Infinity, asking, isDue = true } = this.watches.get(key) ?? {};
    this.drop(key);
    const watch = { question, failures, askedAt, isDue: isDue || asking !== undefined };
    this.watches.set(key, watch);
    return watch;
  }

  private drop(key: string): void {
    clearTimeout(this.watches.get(key)?.timer);
    this.watches.get(key)?.asking?.abort();
    this.watches.delete(key);
  }

  private askLater(watch: Watch, wanted?: number): void {
    const { failures, askedAt, isDue } = watch;
    const usual = failures > 0 ? Math.min(SHORTEST_PAUSE_MS * 2 ** (failures - 1), LONGEST_RETRY_MS) : EVERY_MS;
    const delay = Math.max(wanted ?? (isDue ? 0 : usual), askedAt + SHORTEST_PAUSE_MS - performance.now());
    const askNow = (): void => {
      const { version, name } = watch.question;
      // A start may yet go back to the history's versions, and reviews no update.
      if (this.means.framework.table.isStarting || !version.said.has(name))
        this.askLater(watch, SHORTEST_PAUSE_MS / 10);
      else void this.ask(watch);
    };
    clearTimeout(watch.timer);
    const isWanted = (): boolean => this.isCurrent(watch.question) && !watch.question.reader.instance.closing;
    const forget = (): void => this.watches.forEach((each, key) => each === watch && this.drop(key));
    watch.timer = setTimeout(() => (isWanted() ? askNow() : forget()), delay).unref();
  }

  /** It never rejects. */
  private async ask(watch: Watch): Promise<Said | undefined> {
    const { question } = watch;
    const asking = new AbortController();
    Object.assign(watch, { asking, isDue: false, timer: undefined });
    const { signal } = asking;
    const request = (given: FarRequest): Promise<FarAnswer> => this.request(question, given, signal);
    const answer = async (): Promise<Said> => {
      const { generation } = question.version;
      const isNew = generation && generation !== this.means.framework.table.running(generation.manifest.name);
      if (isNew && this.means.objectionTo(generation)) throw new Error('Its bundle has to wait.');
      const text = await question.reader.instance.use((reader: IArtifactReader) =>
        reader.ask?.(question.content, { signal, request }),
      );
      if (typeof text !== 'string') throw new Error("Its reader's ask() gave no text.");
      if (Buffer.byteLength(text) > MOST_BYTES) throw new Error(`Its answer has more than ${MOST_BYTES >> 20} MB.`);
      return { text };
    };
    const late = (): string => `It did not answer within ${ASK_MS / 1000} s.`;
    const said = await withDeadline(answer(), ASK_MS, late).catch((error): Said => ({ failure: messageOf(error) }));
    if (signal.aborted) return undefined;
    asking.abort();
    Object.assign(watch, { asking: undefined, askedAt: performance.now() });
    // This answer is too late for its version, so the next one has to ask for itself.
    if (!this.isCurrent(question)) watch.isDue = true;
    this.take(watch, said);
    watch.failures = said.text === undefined ? watch.failures + 1 : 0;
    this.askLater(watch);
    return said;
  }

  private take({ question, failures }: Watch, said: Said): void {
    const { framework, log } = this.means;
    const { version, name } = question;
    const { location } = version.file;
    const before = (version.news ?? version.said).get(name);
    if (!before || !this.isCurrent(question)) return;
    if (before.text !== undefined && said.text === undefined) {
      if (failures === 0) this.warnOf(question, said);
      return;
    }
    if (isDeepStrictEqual(before, said)) return;
    if (said.text !== before.text) log.info(`${location}: what "${name}" offers has changed`, { looseFile: location });
    version.news = new Map([...(version.news ?? version.said), [name, said]]);
    if (!version.generation) framework.files.lookAgain([location]);
    framework.table.retry(new Set([subjectOf({ location, generation: version.generation })]));
  }

  private warnOf({ version, name }: Question, { failure }: Said): void {
    this.means.log.warn(`${version.file.location}: "${name}" cannot be asked, so its last answer holds. ${failure}`);
  }

  /** A bundle's version is its own files, so what has been said to one of them is kept under that file's name. */
  private keepBundled(): void {
    const { history, table } = this.means.framework;
    for (const { question } of table.isStarting ? [] : this.watches.values()) {
      const { version } = question;
      if (!version.generation || !version.listed || this.kept.has(version)) continue;
      this.kept.add(version);
      history.noteFile(version);
    }
  }

  private async request({ version, reader }: Question, given: FarRequest, signal: AbortSignal): Promise<FarAnswer> {
    const config = this.means.config();
    const name = connectionMeant(version.setup, given.connection);
    const url = Object.hasOwn(config.data.connections, name) ? undefined : httpUrl(given.url);
    const own = this.means.confinementOf(version);
    const ungranted = own?.whyNot(url ? { origins: [originOf(url)] } : { connections: [name] });
    if (ungranted !== undefined) throw new Error(ungranted);
    if (!url && !httpUrl(config.connectionUrl(name))) {
      const remedy = `Add it to the configuration: connections: { ${JSON.stringify(name)}: { url: "https://…" } }`;
      throw new Error(`The connection "${name}" has no http or https url. ${remedy}`);
    }
    const address = url?.href ?? config.connectionUrl(name) ?? '';
    const target = given.target === undefined ? undefined : resolveTarget(address, given.target);
    if (own && !url && target && !isBelow(target, address)) {
      const remedy = 'Use an address of that server which takes them itself, or do not confine this file.';
      throw new Error(
        `It wants its requests sent to ${target.pathname}, but what is confined may use the connection "${name}" only below its url. ${remedy}`,
      );
    }
    const request = {
      ...(url ? { url: (target ?? url).href } : { connection: name, url: target?.href ?? '' }),
      method: given.method,
      headers: Object.entries(given.headers),
      body: given.body === undefined ? undefined : Buffer.from(given.body),
      follows: true,
    };
    const { status, headers, body } = await this.means.fetcher.sendForFile(
      reader.instance.sender,
      request,
      signal,
      config,
      given,
    );
    return { status, headers: Object.fromEntries(new Headers(headers)), text: decodeText(body) };
  }
}
