// The sketch outlives a visit to other views and a reload, and is dropped when the user changes.
import { remembered, Store } from '../client/store.js';
import { userLeft } from '../client/user.js';
import { BLANK, type Sketch } from './sketch.js';
import { withoutSecrets } from './without-secrets.js';

const VERSION = 1;
/** A browser keeps some five million characters for a whole site. */
const LONGEST_KEPT = 1_000_000;

const kept = remembered('sessionStorage', 'draft');

function restored(): Sketch {
  try {
    const { version, ...rest } = JSON.parse(kept.value) as Sketch & { version: number };
    return version === VERSION ? { ...BLANK, ...rest } : BLANK;
  } catch {
    return BLANK;
  }
}

function textOf(current: Sketch): string {
  if (current.sample.length + current.requestSample.length <= LONGEST_KEPT)
    return JSON.stringify({ version: VERSION, ...withoutSecrets(current) });
  const notes = ['The samples were too large to keep over the reload. Paste or fetch them again.'];
  return textOf({ ...current, sample: '', requestSample: '', notes });
}

export const sketch = new Store(restored());
sketch.watch(() => kept.set(sketch.value === BLANK ? '' : textOf(sketch.value)));
userLeft.watch(() => sketch.set(BLANK));

export const edit = (change: Partial<Sketch>): void => sketch.set({ ...sketch.value, ...change });
