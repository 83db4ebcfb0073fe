/** A stretch of an endpoint. Segments of the path and values in the query can be inputs. */
export interface UrlPart {
  text: string;
  /** The name that it would get as an input; absent if it cannot be one. */
  proposal?: string;
  /** Its name, if it is an input. */
  input?: string;
  inQuery?: boolean;
}

export function decodedPart({ text, inQuery }: UrlPart): string {
  try {
    return decodeURIComponent(inQuery ? text.replaceAll('+', ' ') : text);
  } catch {
    return text;
  }
}

function markable(text: string, hint: string, inQuery: boolean): UrlPart {
  const proposal =
    decodedPart({ text: hint })
      .match(/[\p{L}\p{N}_.-]+/gu)
      ?.join('_') ?? 'value';
  return { text, proposal, input: /^\{([^{}]+)\}$/.exec(text)?.[1]?.trim(), inQuery };
}

/** Joined again, the parts give the endpoint as it was written. */
export function partsOf(endpoint: string): UrlPart[] {
  const [, origin, path = '', query = '', rest = ''] =
    /^(\s*https?:\/\/[^/?#]+)([^?#]*?)(\?[^#]*?)?(#.*|\s*)$/i.exec(endpoint) ?? [];
  if (origin === undefined) return [];
  const parts: UrlPart[] = [{ text: origin }];
  let before = '';
  for (const segment of path.split('/').slice(1)) {
    // A segment is named after the one before it: in /towns/42, the input is "town".
    parts.push(
      { text: '/' },
      segment ? markable(segment, before.replace(/ies$/, 'y').replace(/([^su])s$/, '$1'), false) : { text: '' },
    );
    if (/^\p{L}/u.test(segment)) before = segment;
  }
  for (const pair of query.match(/[?&][^&]*/g) ?? []) {
    const end = pair.indexOf('=') + 1;
    if (end === 0) parts.push({ text: pair });
    else parts.push({ text: pair.slice(0, end) }, markable(pair.slice(end), pair.slice(1, end - 1), true));
  }
  return [...parts, { text: rest }];
}

/** An input of the URL, and what stood there before it was marked. */
export interface Mark {
  name: string;
  text: string;
}

const PLACEHOLDER = /\{([^{}]*)\}/g;
export const inputsIn = (endpoint: string): string[] =>
  [...endpoint.matchAll(PLACEHOLDER)].map(([, name = '']) => name.trim());

/**
 * The marks for an edited URL: one for each input in turn, and then those whose inputs have gone and may come back.
 * They follow their names, unless names are all that was changed.
 */
export function marksAfter(marks: readonly Mark[], before: string, after: string): Mark[] {
  const names = inputsIn(after);
  if (before.replace(PLACEHOLDER, '{}') === after.replace(PLACEHOLDER, '{}'))
    return [...names.map((name, at) => ({ name, text: marks[at]?.text ?? '' })), ...marks.slice(names.length)];
  const known = marks.filter(({ text }) => text !== '');
  const present = names.map((name) => known.find((mark) => mark.name === name) ?? { name, text: '' });
  return [...present, ...known.filter(({ name }) => !names.includes(name))];
}

export function unusedName(proposal: string, parts: UrlPart[]): string {
  let name = proposal;
  for (let count = 2; parts.some(({ input }) => input === name); count++) name = `${proposal}${count}`;
  return name;
}
