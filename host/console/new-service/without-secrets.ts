// What the browser may store of a sketch. A secret is told by its name or by its look, and doubt goes against keeping.
import type { Sketch } from './sketch.js';
import { marksAfter, partsOf, unusedName } from './url-parts.js';

const SECRET_NAME =
  /pass|pwd|secret|token|key|auth(?!or(?!iz))|cookie|credential|session|signature|(^|[^a-z])(sig|pin|otp)$/i;
const LEFT_OUT = 'What looked like a secret was not kept over the reload. Check the URL, the headers and the samples.';
const STRING = String.raw`"(?:[^"\\]|\\.)*"`;
const JSON_TOKEN = new RegExp(String.raw`(${STRING})(\s*:)?|-?\d[\d.eE+-]*|[[\]{}]`, 'g');

/** A long run of letters with digits among them, as keys and tokens are, or the start of a login. */
const looksRandom = (text: string): boolean =>
  /^"?(bearer|basic) |:\/\/[^/\s]*@/i.test(text) ||
  (text.match(/[\w+=-]{20,}/g) ?? []).some((run) => /\d/.test(run) && /[a-z]{2}|[a-z]\d+[a-z]/i.test(run));
const isSecret = (name: string, text: string): boolean => text !== '' && (SECRET_NAME.test(name) || looksRandom(text));

/** The same keys and kinds of value. Text that is not JSON, such as one half typed, cannot be judged and is dropped. */
function plainSample(sample: string): string {
  try {
    JSON.parse(sample);
  } catch {
    return '';
  }
  // The key at each open level, since all that lies under a secret key is secret.
  const keys = [''];
  return sample.replace(JSON_TOKEN, (token, string?: string, colon?: string) => {
    if (token === '{' || token === '[') keys.push('');
    else if (token === '}' || token === ']') keys.pop();
    else if (colon) keys[keys.length - 1] = string?.slice(1, -1) ?? '';
    else if (keys.some((key) => SECRET_NAME.test(key)) || (string && looksRandom(string)))
      return string ? '""' : token.includes('.') ? '0.5' : '0';
    return token;
  });
}

/** A secret part becomes an input, so that the URL keeps its shape. */
function plainEndpoint(endpoint: string): string {
  const parts = partsOf(endpoint);
  for (const [at, part] of parts.entries()) {
    const { text, proposal, input, inQuery } = part;
    if (at === 0) part.text = text.replace(/\/\/.*@/, '//');
    else if (proposal === undefined) part.text = text.startsWith('#') || looksRandom(text) ? '' : text;
    else if (input === undefined && isSecret(inQuery ? proposal : '', text)) {
      part.input = unusedName(proposal, parts);
      part.text = `{${part.input}}`;
    }
  }
  return parts.map(({ text }) => text).join('');
}

/** The values that were typed for trying it are never kept. */
export function withoutSecrets(sketch: Sketch): Sketch {
  const endpoint = plainEndpoint(sketch.endpoint);
  // A mark may have been renamed, so the name of its parameter counts too.
  const labels = new Map(partsOf(sketch.endpoint).map(({ input, inQuery, proposal }) => [input, inQuery && proposal]));
  const marks = marksAfter(sketch.marks, sketch.endpoint, endpoint).filter(({ name }) => endpoint.includes(name));
  const plain = {
    ...sketch,
    endpoint,
    headers: sketch.headers.map(({ name, value }) => ({
      // A whole line may have been pasted as the name.
      name: name.replace(/[:\s].*/s, ''),
      value: /^\s*\{[\w.-]+\}\s*$/.test(value) || !(name === '' || isSecret(name, value)) ? value : '',
    })),
    marks: marks.map(({ name, text }) => ({
      name,
      text: !labels.has(name) || isSecret(name, text) || isSecret(labels.get(name) || '', text) ? '' : text,
    })),
    requestSample: plainSample(sketch.requestSample),
    sample: plainSample(sketch.sample),
    values: {},
  };
  const shown = ({ endpoint: url, headers, requestSample, sample }: Sketch): string =>
    JSON.stringify([url, headers, requestSample, sample]);
  const isCut = shown(plain) !== shown(sketch) && !sketch.notes.includes(LEFT_OUT);
  return isCut ? { ...plain, notes: [...sketch.notes, LEFT_OUT] } : plain;
}
