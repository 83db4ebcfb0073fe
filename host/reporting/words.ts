import type { ServiceErrorOptions } from '../../sdk/index.js';

/** The sentences that tell a person or an assistant what a failed call may have done. */
export function aboutChanges({ mayHaveChanged, steps = [] }: ServiceErrorOptions): string[] {
  if (!mayHaveChanged) return [];
  const calls = steps.map(({ service, outcome }) => `${service} (${outcome})`).join(', ');
  return ['The call may have changed something (mayHaveChanged: true).', ...(calls ? [`It called ${calls}.`] : [])];
}

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
