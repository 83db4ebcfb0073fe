// A signature never runs out. So whoever can write to the folder could bring back a signed version with a known flaw.
import { compareVersions, idOf, type Framework, type Generation, type Updates } from '../../framework/index.js';
import type { Objection } from '../../reporting/problems.js';
import type { Holders } from '../permissions/holders.js';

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
    const [past, id, subject] = [this.holders.of(PAST, name), idOf(source), { kind: 'bundle', name } as const];
    if (past?.version === undefined || past.hash === id || this.rollingBack.get(name) === id) return undefined;
    if (compareVersions(version, { text: past.version }) >= 0) return undefined;
    const offered = table.selection.candidates.get(name)?.generation?.source;
    // An approval is used up once another version has gone live.
    if (offered && idOf(offered) === id && (history.acceptedAt(subject) ?? '') > (past.at ?? '')) return undefined;
    const reason =
      `It is lower than version ${past.version}, which has run here, and could bring back a flaw. An admin can go back ` +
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
