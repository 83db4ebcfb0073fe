// Which values are secrets by their names, for descriptions that mark none. The console imports this file too, so that
// a field which it masks is masked in the host's trace.
import type { IServiceParameter } from '../../sdk/index.js';

/** These are tried on the words of a name, in lower case. A number is a secret only under the first kind of name. */
const CODE = /passw(?:or)?d|passphrase|passcode|pwd|\b(?:pass$|(?:card)?pin\b|cv[cv]2?\b|t?otp\b)/;
const KEY =
  /secret(?!ar)|(?<!(?:page|next|continuation|sync) ?)token|(?:api|private|access|signing|encryption) ?key|authorization|credentials?$/;
/** `tokenType` and `secretName` only speak of a secret. */
const ABOUT_ONE = /\b(?:name|username|type|url|uri|ttl|count|length|policy|expiry|at|in|path|mode)$/;
const LONGEST_NAME = 200;

const JSON_TOKEN = /("[^"\\]*(?:\\[^][^"\\]*)*"?)(\s*:)?|-?\d[\d.eE+-]*|[[\]{}]/g;
const XML_VALUE = /(<([\w.:-]{1,100})(?:\s[^<>]{0,500})?(?<!\/)>)([^<]*)/g;
const FORM_VALUE = /(?<=^|&)([\w.%[\]-]{1,100})=([^&]+)/g;

export function isSecretName(name: string, isNumber = false): boolean {
  const words = name
    .slice(-LONGEST_NAME)
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .replace(/[^a-z\d]+/g, ' ')
    .trim();
  return (CODE.test(words) || (!isNumber && KEY.test(words))) && !ABOUT_ONE.test(words);
}

type Input = Pick<IServiceParameter, 'id' | 'type' | 'secret'> & { readonly choices?: unknown };

export const isSecretInput = ({ id, type, secret, choices }: Input): boolean =>
  secret ??
  (!choices &&
    ['STRING', 'JSON', 'INTEGER', 'DECIMAL'].includes(type) &&
    isSecretName(id, type !== 'STRING' && type !== 'JSON'));

type Replace = (name: string, secret: string) => string;

function unquoted(literal: string): string {
  try {
    return JSON.parse(literal) as string;
  } catch {
    return literal.slice(1);
  }
}

function replaceInJson(text: string, replace: Replace): string {
  // For each object or array that is open, the key that leads to it.
  const outer: string[] = [];
  let key = '';
  return text.replace(JSON_TOKEN, (token, quoted?: string, colon?: string) => {
    if (token === '{' || token === '[') outer.push(key);
    else if (token === '}' || token === ']') key = outer.pop() ?? '';
    else if (quoted !== undefined && colon) key = unquoted(quoted);
    else {
      const value = quoted === undefined ? token : unquoted(quoted);
      const name = `${outer.at(-1)?.slice(-LONGEST_NAME)} ${key.slice(-LONGEST_NAME)}`;
      const isSecret = value !== '' && isSecretName(name, quoted === undefined);
      const shown = isSecret ? replace(key, value) : replaceSecrets(value, replace);
      if (shown !== value) return JSON.stringify(shown);
    }
    return token;
  });
}

/** Replaces what stands under a secret's name in JSON, XML or a form's body. The text may be cut short. */
export function replaceSecrets(text: string, replace: Replace): string {
  const [, first] = /^\s*(\S)/.exec(text) ?? [];
  if (first === '{' || first === '[') return replaceInJson(text, replace);
  if (first === '<')
    return text.replace(XML_VALUE, (all, tag: string, name: string, value: string) =>
      value.trim() !== '' && isSecretName(name) ? tag + replace(name, value) : all,
    );
  return text.replace(FORM_VALUE, (all, name: string, value: string) =>
    isSecretName(name) ? `${name}=${replace(name, value)}` : all,
  );
}
