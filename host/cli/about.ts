import type { About } from '../framework/index.js';

/** What a bundle says of itself, and who signed it, a line each. */
export function linesAbout({ description, author, license, homepage, signer }: About & { signer?: string }): string[] {
  const facts = {
    Description: description,
    Author: author ?? 'not given',
    Licence: license ?? 'not given',
    Homepage: homepage,
    Signer: signer === undefined ? 'none' : `the key ${signer.slice(0, 16)}`,
  };
  return Object.entries(facts).flatMap(([label, text]) => (text === undefined ? [] : `${label}: ${text}`));
}
