import compare from 'semver/functions/compare.js';
import satisfies from 'semver/functions/satisfies.js';
import valid from 'semver/functions/valid.js';
import validRange from 'semver/ranges/valid.js';

/** A version in either manifest form's notation. */
export interface Version {
  readonly text: string;
}

export interface VersionRange {
  readonly text: string;
  includes(version: Version): boolean;
}

const OSGI = /^(\d{1,15})(?:\.(\d{1,15})(?:\.(\d{1,15})(?:\.([\w-]+))?)?)?$/;
const LONGEST = 256;

export const NO_VERSION: Version = { text: '0.0.0' };

const quoted = (text: string): string => `"${text.slice(0, LONGEST)}"`;

/** Splits either notation into a semantic version and OSGi's qualifier. */
function split({ text }: Version): { semantic: string; qualifier: string } {
  const osgi = OSGI.exec(text);
  if (!osgi) return { semantic: text, qualifier: '' };
  return { semantic: [1, 2, 3].map((part) => Number(osgi[part] ?? 0)).join('.'), qualifier: osgi[4] ?? '' };
}

/** Below zero if `a` is the lower. Across notations, `1.0.0-beta` < `1.0.0` < `1.0.0.beta`. */
export function compareVersions(a: Version, b: Version): number {
  if (a.text === b.text) return 0;
  const [left, right] = [split(a), split(b)];
  const byQualifier = Number(left.qualifier > right.qualifier) - Number(left.qualifier < right.qualifier);
  return compare(left.semantic, right.semantic) || byQualifier;
}

export function parseOsgiVersion(written: string): Version {
  const text = written.trim();
  if (OSGI.test(text)) return { text };
  throw new Error(`${quoted(text)} is not a version. Write major.minor.micro.qualifier, such as 1.2 or 1.2.0.beta.`);
}

export function parseSemanticVersion(written: string): Version {
  const text = written.trim();
  if (valid(text) !== null) return { text };
  throw new Error(`${quoted(text)} is not a version. Write major.minor.patch, such as 1.2.0 or 1.2.0-beta.1.`);
}

class Interval implements VersionRange {
  constructor(
    readonly text: string,
    private readonly low?: Version,
    private readonly high?: Version,
  ) {}

  includes(version: Version): boolean {
    if (this.low && compareVersions(version, this.low) < (this.text.startsWith('(') ? 1 : 0)) return false;
    if (!this.high) return true;
    if (this.text.endsWith(']')) return compareVersions(version, this.high) <= 0;
    // 2.0.0-beta sorts below 2.0.0, yet whoever wrote [1,2) does not want it.
    const release = OSGI.test(version.text) ? version : { text: version.text.replace(/-.*/, '') };
    return compareVersions(release, this.high) < 0;
  }
}

class SemanticRange implements VersionRange {
  constructor(readonly text: string) {}

  includes(version: Version): boolean {
    return satisfies(split(version).semantic, this.text);
  }
}

export const ANY_VERSION: VersionRange = new Interval('*');

/** `[1.0,2.0)` and the like. A bare version means "at least". */
export function parseOsgiRange(written: string): VersionRange {
  const text = written.trim();
  if (OSGI.test(text)) return new Interval(text, { text });
  const [low = '', high = '', ...more] = text.slice(1, -1).split(',');
  if (!/^[[(][^]*[\])]$/.test(text) || more.length > 0 || !OSGI.test(low.trim()) || !OSGI.test(high.trim())) {
    throw new Error(`${quoted(text)} is not a version range. Write "[1.2,2)", in quotes, or 1.2 for "at least 1.2".`);
  }
  const bounds = [parseOsgiVersion(low), parseOsgiVersion(high)] as const;
  if (compareVersions(...bounds) >= (text.startsWith('[') && text.endsWith(']') ? 1 : 0)) {
    throw new Error(`no version lies in the range ${quoted(text)}. Put the lower bound first, as in "[1.2,2)".`);
  }
  return new Interval(text, ...bounds);
}

/** A range as npm reads it, except that `*` also takes pre-releases. */
export function parseSemanticRange(written: string): VersionRange {
  const text = written.trim();
  if (text === '' || text === '*') return ANY_VERSION;
  if (text.length <= LONGEST && validRange(text) !== null) return new SemanticRange(text);
  throw new Error(`${quoted(text)} is not a version range. Write one as npm does, such as ^1.2.0 or >=1.2.0 <3.`);
}
