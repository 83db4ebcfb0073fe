import type { Coverage } from '../coverage/coverage.js';
import { readFilters } from '../coverage/filters.js';
import { layoutOf, obstacleIn, overlapIn, pageHashes, toleranceOf } from '../coverage/layout.js';
import { Selection } from '../coverage/selection.js';
import { elementXml, escapeXml } from '../form/changes.js';
import { childNamed, elementsIn, optionText } from '../form/elements.js';
import type { Form, ItemPosition } from '../form/form.js';
import { refuse } from '../refusal.js';
import type { Signformat } from '../signformat/parameters.js';

const skipped = (why: string): string => `The layout and overlap test was skipped: ${why}.`;

/** Runs the test before signing. It gives the options to store in the signature, as XML, or else a warning. */
export function testLayout(
  form: Form,
  button: ItemPosition,
  { parameters }: Signformat,
): { options: string[]; warnings: string[] } {
  if (parameters.layoutoverlaptest === 'none') return { options: [], warnings: [] };
  const tolerance = toleranceOf(form, button);
  const layout = layoutOf(form, new Selection(form, button, readFilters(form, button), true).items);
  const obstacle = obstacleIn(layout);
  if (obstacle && parameters.layoutoverlaptest === 'required') {
    refuse(
      `layoutoverlaptest is required, but ${obstacle}. Give those in its <itemlocation>, or make the test optional.`,
    );
  }
  if (obstacle) return { options: [], warnings: [skipped(obstacle)] };
  const overlap = overlapIn(layout, tolerance);
  if (overlap)
    refuse(`The form fails the layoutoverlaptest: ${overlap}. Move one, sign both, or raise <validoverlap>.`);

  const xml = (name: string, content: string): string => elementXml(button.item, name, content);
  const hashes = pageHashes(layout).map(([page, hash]) =>
    xml('pagehash', xml('pageref', escapeXml(page)) + xml('hash', hash)),
  );
  return { options: [xml('validoverlap', String(tolerance)), xml('layoutinfo', hashes.join(''))], warnings: [] };
}

/** Runs the test again, on a signature whose content is unchanged. */
export function retestLayout(
  form: Form,
  signature: ItemPosition,
  { parameters }: Signformat,
  coverage: Coverage,
): { passes: boolean; notes: string[] } {
  if (parameters.layoutoverlaptest === 'none') return { passes: true, notes: [] };
  const isOptional = parameters.layoutoverlaptest === 'optional';
  const stored = childNamed(signature.item, 'layoutinfo');
  if (!stored)
    return { passes: isOptional, notes: [skipped('not every item had an absolute place when it was signed')] };

  const layout = coverage.layout();
  const before = elementsIn(stored).map((entry) => [optionText(entry, 'pageref'), optionText(entry, 'hash')]);
  if (JSON.stringify(before) !== JSON.stringify(pageHashes(layout))) {
    return { passes: false, notes: ['The layout has changed: signed items were moved, resized, shown or hidden.'] };
  }
  // What is left turns on unsigned items, which only a required test may hold against the signature.
  const problem = obstacleIn(layout) ?? overlapIn(layout, toleranceOf(form, signature));
  if (problem) return { passes: isOptional, notes: [`The overlap test no longer passes: ${problem}.`] };
  return { passes: true, notes: ['The layout and overlap test passed.'] };
}
