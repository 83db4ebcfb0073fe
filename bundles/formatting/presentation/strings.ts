import vm from 'node:vm';
import { InvalidInputError } from 'plugbay/sdk';
import { RE2JS } from 're2js';
import { checkLength, MAX_VALUE_LENGTH, quoted } from '../inputs.js';
import type { Presenter } from './presenter.js';
import type { Settings } from './settings.js';

/** The size of the compiled expressions times the length of the text, which is what matching can cost. */
const MAX_STEPS = 2_000_000;
const MAX_MS = 500;

let watched: vm.Context | undefined;

/** Compiling is not linear: wide ranges that ignore case, and long repeated groups, take seconds. */
function withinTimeLimit<Result>(work: () => Result): Result {
  watched ??= vm.createContext();
  watched.work = work;
  try {
    return vm.runInContext('work()', watched, { timeout: MAX_MS }) as Result;
  } catch (error) {
    if ((error as { code?: string }).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw new InvalidInputError(`The <patterns> took more than ${MAX_MS} ms. Use fewer or simpler expressions.`);
  } finally {
    watched.work = undefined;
  }
}

function compile(expression: string, caseSensitive: boolean): RE2JS {
  try {
    return RE2JS.compile(expression, caseSensitive ? 0 : RE2JS.CASE_INSENSITIVE);
  } catch (error) {
    throw new InvalidInputError(
      `The <pattern> ${quoted(expression)} cannot be used: ${(error as Error).message.slice(0, 200)}. ` +
        'Write it in RE2 syntax, which has no backreferences or lookarounds.',
    );
  }
}

/** Literal texts and group numbers. `$12` is group 12 if there is one, else group 1 and a `2`. */
function parseReference(reference: string, groups: number): (string | number)[] {
  return reference.split(/(\$\d\d?)/).flatMap((piece, index) => {
    if (index % 2 === 0) return [piece];
    if (Number(piece.slice(1)) <= groups) return [Number(piece.slice(1))];
    if (Number(piece[1]) <= groups) return [Number(piece[1]), piece.slice(2)];
    throw new InvalidInputError(
      `The <patternref> ${quoted(reference)} uses ${piece}, but its expression has ${groups} groups. Add the group.`,
    );
  });
}

export function stringPresenter(expressions: readonly string[], settings: Settings): Presenter {
  const { patternrefs = [], casesensitive = false } = settings;
  if (patternrefs.length > Math.min(1, expressions.length) && patternrefs.length !== expressions.length) {
    throw new InvalidInputError(
      `There are ${patternrefs.length} <patternrefs> for ${expressions.length} <patterns> under <constraints>. ` +
        'Give patterns, and one patternref for them all or one for each.',
    );
  }
  if (expressions.length === 0) return (value) => ({ display: value, data: value });

  const rules = withinTimeLimit(() =>
    expressions.map((expression, index) => {
      const pattern = compile(expression, casesensitive);
      return { pattern, pieces: parseReference(patternrefs[index] ?? patternrefs[0] ?? '$0', pattern.groupCount()) };
    }),
  );
  const size = rules.reduce((sum, { pattern }) => sum + pattern.programSize(), 0);

  const rebuild = (value: string): string => {
    for (const { pattern, pieces } of rules) {
      const matcher = pattern.matcher(value);
      if (!matcher.matches()) continue;
      return pieces.map((piece) => (typeof piece === 'string' ? piece : (matcher.group(piece) ?? ''))).join('');
    }
    throw new InvalidInputError(`The value ${quoted(value)} matches none of the <patterns>. Correct it, or add one.`);
  };
  return (value) => {
    if (size * value.length > MAX_STEPS) {
      throw new InvalidInputError(
        `The <patterns> are too large for a value of ${value.length} characters. Use fewer, or lower their repeat counts.`,
      );
    }
    const display = withinTimeLimit(() => rebuild(value));
    return { display: checkLength('The text that <patternref> makes', display, MAX_VALUE_LENGTH), data: value };
  };
}
