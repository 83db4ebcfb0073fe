import { quoted, refuse } from '../refusal.js';

export const MIME_TYPE = 'application/vnd.xfdl';

const MAX_LENGTH = 100_000;

/** A signformat's parameters as they were written, by their names in lower case. */
export type WrittenParameters = ReadonlyMap<string, { readonly name: string; readonly value: string }>;

export function parseSignformat(signformat: string): WrittenParameters {
  if (signformat.length > MAX_LENGTH) refuse(`The signformat is too long. Shorten it to ${MAX_LENGTH} characters.`);
  const text = signformat.trim();
  const [mimeType = ''] = text.split(';', 1);
  if (mimeType.trim().toLowerCase() !== MIME_TYPE) {
    refuse(`The signformat's MIME type is ${quoted(mimeType.trim())}. Start it with "${MIME_TYPE};".`);
  }

  const parameters = new Map<string, { name: string; value: string }>();
  const parameter = /\s*([\w.-]+)\s*=(?:\s*"([^"]*)"\s*|([^;"=]*))(?:;|$)/y;
  for (let at = mimeType.length + 1; at < text.length; at = parameter.lastIndex) {
    parameter.lastIndex = at;
    const [, name, inQuotes, bare = ''] = parameter.exec(text) ?? [];
    if (name === undefined || (inQuotes === undefined && bare.trim() === '')) {
      // The value is left out, since it may be a prefilled secret.
      const [start = ''] = text.slice(at).split(/[=;]/, 1);
      refuse(
        `The signformat is malformed at the parameter ${quoted(start.trim())}. ` +
          'Write each as name=value or name="value", with one ";" between them.',
      );
    }
    if (parameters.has(name.toLowerCase())) refuse(`The signformat has the parameter ${name} twice. Keep one.`);
    parameters.set(name.toLowerCase(), { name, value: inQuotes ?? bare.trim() });
  }
  return parameters;
}

export const isOff = (written: WrittenParameters, name: string): boolean =>
  written.get(name)?.value.trim().toLowerCase() === 'off';
