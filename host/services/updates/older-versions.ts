// A signature never runs out. So whoever can write to the folder could bring back a signed version with a known flaw.
import { compareVersions, idOf, type Framework, type Generation, type Updates } from '../../framework/index.js';
import type { Objection } from '../../reporting/problems.js';
import type { Holder, Holders } from '../permissions/holders.js';

const PAST = 'signed';

/** Holds back a version that had to be signed, if it is lower than one that has run. */
export class OlderVersions {
  /** By name: the id of the version that a rollback is putting live. */
  readonly rollingBack = new Map<string, string>();

  constructor(
    private readonly holders: Holders,
    private readonly framework: Pick<Framework, 'history' | 'table'>,
  ) {}

  objectionTo({ source, manifest: { name, version } }: Generation): Objection | undefined {
    if (!source.verified) return undefined;
    const { history, table } = this.framework;
    const [id, subject] = [idOf(source), { kind: 'bundle', name } as const];
    const [running, offered] = [table.running(name), table.selection.candidates.get(name)?.generation].map(
      (each) => each && idOf(each.source),
    );
    if (running === id || this.rollingBack.get(name) === id) return undefined;
    // A replica that is new, or was down, knows only from the history what the others have run.
    const kept = history.signedVersions(subject);
    const [highest] = kept.map((each) => each.version).sort((a, b) => compareVersions({ text: b }, { text: a }));
    const past = [this.holders.of(PAST, name), { version: highest, hash: kept[0]?.id, at: kept[0]?.at }].find(
      ({ version: text, hash, at = '' }: Partial<Holder> = {}) =>
        text !== undefined &&
        hash !== id &&
        compareVersions(version, { text }) < 0 &&
        // An approval is used up once another version has gone live.
        !(offered === id && (history.acceptedAt(subject) ?? '') > at),
    );
    if (!past) return undefined;
    const reason =
      `It is lower than version ${past.version}, which has run before, and could bring back a flaw. An admin can go back ` +
      `with "plugbay rollback ${name}", or run "plugbay approve ${name}" while this version lies in the folder.`;
    return { code: 'OLDER', reason };
  }

  passed(going: Updates): void {
    for (const { kind, name } of going.values()) {
      const { source, manifest } = (kind === 'bundle' && this.framework.table.running(name)) || {};
      if (!source?.verified || !manifest) continue;
      const { version: text = manifest.version.text } = this.holders.of(PAST, name) ?? {};
      const version = compareVersions(manifest.version, { text }) > 0 ? manifest.version.text : text;
      const past = { place: '', version, hash: idOf(source), at: new Date().toISOString() };
      if (this.holders.set(PAST, name, past)) void this.holders.save();
    }
  }
}
