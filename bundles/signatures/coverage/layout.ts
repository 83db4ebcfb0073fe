import { createHash } from 'node:crypto';
import { childNamed, elementsIn, optionText, sidOf, type FormElement } from '../form/elements.js';
import { isXfdl, refOf, type Form, type ItemPosition } from '../form/form.js';
import { quoted, refuse } from '../refusal.js';
import { findOverlap, type Box } from './overlap.js';

const UNSEEN = ['global', 'action', 'cell', 'data', 'help', 'signature', 'spacer', 'toolbar'];
const SIDES = ['x', 'y', 'width', 'height'];
const PIXELS = /^-?\d{1,9}(?:\.\d+)?$/;

interface Shown {
  readonly ref: string;
  readonly signed: boolean;
  readonly box?: Box;
}

/** The visible items of each page that has a visible signed one, by the page's sid. */
export type Layout = ReadonlyMap<string, readonly Shown[]>;

function boxOf(item: FormElement): Box | undefined {
  const location = childNamed(item, 'itemlocation');
  // Any further entry, such as <after> or <offsetx>, moves the item from where these four put it.
  if (!location || elementsIn(location).length !== SIDES.length) return undefined;
  const texts = SIDES.map((side) => optionText(location, side));
  if (!texts.every((text) => PIXELS.test(text))) return undefined;
  const [x = 0, y = 0, width = 0, height = 0] = texts.map(Number);
  return { x, y, width, height };
}

export function layoutOf(form: Form, signedItems: ReadonlySet<FormElement>): Layout {
  const isVisible = (item: FormElement): boolean =>
    item.namespace === form.root.namespace &&
    !UNSEEN.includes(item.name) &&
    optionText(item, 'visible').toLowerCase() !== 'off';
  const layout = new Map<string, Shown[]>();
  for (const page of form.pages) {
    const shown = elementsIn(page)
      .filter(isVisible)
      .map((item) => ({ ref: refOf({ page, item }), signed: signedItems.has(item), box: boxOf(item) }));
    if (shown.some(({ signed }) => signed)) layout.set(sidOf(page), shown);
  }
  return layout;
}

/** Why the tests cannot run, if they cannot. */
export function obstacleIn(layout: Layout): string | undefined {
  const unplaced = [...layout.values()].flat().find(({ box }) => !box);
  return unplaced && `${unplaced.ref} has no absolute x, y, width and height`;
}

/** For each page, a hash of where its signed items stand relative to the first of them. */
export function pageHashes(layout: Layout): [page: string, hash: string][] {
  return [...layout].map(([page, shown]) => {
    const signed = shown.filter(({ signed }) => signed);
    const { x = 0, y = 0 } = signed[0]?.box ?? {};
    const places = signed.map(({ ref, box }) => [
      ref,
      box && [box.x - x, box.y - y, box.width, box.height].map((pixels) => pixels.toFixed(3)),
    ]);
    return [page, createHash('sha256').update(JSON.stringify(places)).digest('base64')];
  });
}

/** Names a signed and an unsigned item that overlap, if any do. */
export function overlapIn(layout: Layout, tolerance: number): string | undefined {
  for (const shown of layout.values()) {
    const boxes = (side: boolean): (Box & { ref: string })[] =>
      shown.flatMap(({ ref, signed, box }) => (box && signed === side ? [{ ...box, ref }] : []));
    const [signed, unsigned] = findOverlap(boxes(true), boxes(false), tolerance) ?? [];
    if (signed && unsigned) {
      return `the signed ${signed.ref} and the unsigned ${unsigned.ref} overlap by more than ${tolerance} pixels`;
    }
  }
  return undefined;
}

/** `validoverlap` on the item itself, else in its page's global item, else in the form's. */
export function toleranceOf(form: Form, { page, item }: ItemPosition): number {
  const globalPage = form.pages.find((each) => isXfdl(form, each, 'globalpage'));
  const holders = [item, childNamed(page, 'global'), globalPage && childNamed(globalPage, 'global')];
  const text = holders.map((holder) => holder && optionText(holder, 'validoverlap')).find(Boolean) ?? '0';
  return /^\d{1,9}$/.test(text)
    ? Number(text)
    : refuse(`<validoverlap> is ${quoted(text)}. Give whole pixels, such as 8.`);
}
