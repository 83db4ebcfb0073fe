// The client holds messages as JavaScript values, which would round a long number. So one passes through it as marked text.
import { randomUUID } from 'node:crypto';
import { createScanner } from 'jsonc-parser';

const MARK = randomUUID();
const MARKED = new RegExp(`"${MARK}([-+.\\deE]+)"`, 'g');
/** A double holds any number of up to 15 digits, unless it is huge or tiny. */
const MAY_BE_ROUNDED = /[\d.]{16}|\d[eE][-+]?\d{3}/;
const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?$/;

/** JSON text in which each number that parsing would change is a marked string. */
export function markLongNumbers(json: string): string {
  if (!MAY_BE_ROUNDED.test(json)) return json;
  const scanner = createScanner(json, true);
  let [marked, done] = ['', 0];
  while (scanner.getPosition() < json.length) {
    scanner.scan();
    const token = json.slice(scanner.getTokenOffset(), scanner.getPosition());
    if (!NUMBER.test(token) || !MAY_BE_ROUNDED.test(token) || String(Number(token)) === token) continue;
    marked += `${json.slice(done, scanner.getTokenOffset())}"${MARK}${token}"`;
    done = scanner.getPosition();
  }
  return marked + json.slice(done);
}

export const restoreLongNumbers = (json: string): string => json.replace(MARKED, '$1');

/** For a header that repeats an input. */
export const withoutMark = (text: string): string => text.replace(MARK, '');
