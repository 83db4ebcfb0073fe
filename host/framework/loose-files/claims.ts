import { matchesWildcards } from '../manifest/wildcards.js';

/** A file-name pattern in which `*` stands for any text, and case is ignored. */
export class NamePattern {
  private readonly parts: string[];

  constructor(readonly text: string) {
    this.parts = text.toLowerCase().split('*');
  }

  /** A literal name beats any pattern, and a longer pattern a shorter. */
  get strength(): number {
    return this.parts.length === 1 ? Number.MAX_SAFE_INTEGER : this.text.length;
  }

  /** The text before the first `*`, in lower case. */
  get prefix(): string {
    return this.parts[0] ?? '';
  }

  matches(lowerCaseName: string): boolean {
    return matchesWildcards(this.parts, lowerCaseName);
  }
}

export function toPatterns(value: unknown, method: string): NamePattern[] {
  if (!Array.isArray(value) || value.some((each) => typeof each !== 'string')) {
    throw new Error(`${method}() must return a list of file-name patterns, such as ["*.rules.json"].`);
  }
  return value.map((text: string) => new NamePattern(text));
}

export interface Claimant {
  readonly patterns: readonly NamePattern[];
  /** It gets only the files that no other claims at all. */
  readonly isLastResort?: boolean;
}

/** The claimant with the strongest pattern for a name; of equals, the first. */
export function strongestClaim<T extends Claimant>(name: string, claimants: readonly T[]): T | undefined {
  const lowerCaseName = name.toLowerCase();
  return strongestAmong(lowerCaseName, claimants, false) ?? strongestAmong(lowerCaseName, claimants, true);
}

function strongestAmong<T extends Claimant>(
  lowerCaseName: string,
  claimants: readonly T[],
  lastResorts: boolean,
): T | undefined {
  let winner: T | undefined;
  let strongest = -1;
  for (const claimant of claimants) {
    if ((claimant.isLastResort ?? false) !== lastResorts) continue;
    for (const pattern of claimant.patterns) {
      if (pattern.strength > strongest && pattern.matches(lowerCaseName))
        [winner, strongest] = [claimant, pattern.strength];
    }
  }
  return winner;
}
