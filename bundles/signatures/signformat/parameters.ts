import type { SignatureParameters } from '../engine.js';
import { quoted, refuse } from '../refusal.js';
import { isColour } from './colours.js';
import type { WrittenParameters } from './grammar.js';

export const HMAC = 'HMAC-ClickWrap';
export const DEFAULT_ENGINE = 'Generic RSA';
const PAD = 'signaturePad';
export const DIALOG_ENGINES = ['ClickWrap', HMAC, PAD];
export const ENGINES = [...DIALOG_ENGINES, DEFAULT_ENGINE, 'CryptoAPI', 'Netscape', 'Entrust', 'Silanis'];
export const HASHES = ['sha1', 'sha256', 'sha384', 'sha512', 'md5'];
export const QUESTIONS = [1, 2, 3, 4, 5];

/** A checked signformat. `engine` is among the parameters too. */
export interface Signformat {
  readonly engine: string;
  readonly parameters: SignatureParameters;
}

/** The engines that XFDL does not name, each with the parameters of its own. */
export type OtherEngines = ReadonlyMap<string, readonly string[]>;

interface Rule {
  /** Gives the value as it is spelled here, or nothing if it is bad. */
  readonly read: (value: string) => string | undefined;
  readonly wanted?: string;
  readonly otherwise?: string;
}

export const sameWord = (a: string, b: string): boolean => a.trim().toLowerCase() === b.trim().toLowerCase();

/** The numbers in a checked list such as `answer1,answer3`, in its order. */
export const answerNumbers = (list = ''): number[] => (list.match(/\d/g) ?? []).map(Number);

const oneOf = (words: readonly string[], otherwise?: string): Rule => ({
  read: (value) => words.find((word) => sameWord(word, value)),
  wanted: `one of ${words.join(', ')}`,
  otherwise,
});
const TEXT: Rule = { read: (value) => value };
const COLOUR: Rule = {
  read: (value) => (isColour(value) ? value : undefined),
  wanted: 'a colour name, or R,G,B with each from 0 to 255',
};
const ANSWERS: Rule = {
  read(value) {
    const names = value.split(',').map((name) => name.trim().toLowerCase());
    const isList = names.every((name) => /^answer[1-5]$/.test(name)) && new Set(names).size === names.length;
    return isList ? names.join(',') : undefined;
  },
  wanted: 'a list such as answer1,answer2, from answer1 to answer5, each once',
};
const PROVIDER_TYPES = new Map(Object.entries({ 1: 'rsa_full', 2: 'rsa_sig', 3: 'dss', 4: 'fortezza', 13: 'dss_dh' }));
const PROVIDER_NAME = oneOf([...PROVIDER_TYPES.values()], 'rsa_full');
const PROVIDER_TYPE: Rule = {
  ...PROVIDER_NAME,
  read: (value) => PROVIDER_TYPES.get(value.trim()) ?? PROVIDER_NAME.read(value),
};

const texts = (names: readonly string[]): Record<string, Rule> => Object.fromEntries(names.map((name) => [name, TEXT]));
const DIALOG = texts([
  ...['titleText', 'mainPrompt', 'mainText'],
  ...QUESTIONS.flatMap((number) => [`question${number}Text`, `answer${number}Text`]),
  ...['echoPrompt', 'echoText', 'buttonPrompt', 'acceptText', 'rejectText'],
]);

function rulesFor(engine: string, own: readonly string[] = []): Map<string, Rule> {
  const is = (...engines: string[]): boolean => engines.includes(engine);
  return new Map(
    Object.entries({
      ...texts(own),
      engine: oneOf([engine], engine),
      ...(!is('ClickWrap', PAD) && { verifier: oneOf(['Basic', 'DODJ12'], 'Basic') }),
      cval: oneOf(['on', 'off'], 'on'),
      delete: oneOf(['on', 'off'], 'on'),
      layoutoverlaptest: oneOf(['required', 'optional', 'none'], is('ClickWrap') ? 'none' : 'optional'),
      ...(!is('Silanis') && { hashalg: oneOf(is('Entrust') ? ['sha1', 'md5'] : HASHES, 'sha1') }),
      ...(is(...DIALOG_ENGINES) && DIALOG),
      ...(is(HMAC) && { HMACsigner: ANSWERS, HMACSecret: ANSWERS }),
      ...(is(HMAC, PAD) && { readonly: ANSWERS }),
      ...(is(DEFAULT_ENGINE, 'CryptoAPI') && { csp: TEXT, csptype: PROVIDER_TYPE }),
      ...(is(PAD) && { TSP: oneOf(['Interlink', 'Topaz', 'WinTab']), ...texts(['startText', 'endText']) }),
      ...(is(PAD) && { penColor: COLOUR, backgroundColor: COLOUR }),
      ...(is('Silanis') && { lock: oneOf(['on', 'off'], 'on') }),
    }),
  );
}

function refuseParameter(name: string, value: string, engine: string, known: readonly string[]): never {
  const takers = ENGINES.filter((other) => [...rulesFor(other).keys()].some((each) => sameWord(each, name)));
  const shown = sameWord(name, 'verifier') ? `${name}=${quoted(value)}` : name;
  return refuse(
    takers.length > 0
      ? `The parameter ${shown} does not apply to ${engine}. Remove it, or set engine to one of ${takers.join(', ')}.`
      : `The parameter ${quoted(name)} is unknown. ${engine} takes ${known.join(', ')}.`,
  );
}

/** The signformat and the signer's name are stored in the form, so no secret may be part of either. */
function checkSecrets(parameters: SignatureParameters): void {
  for (const name of ['HMACsigner', 'HMACSecret']) {
    if (!parameters[name]) refuse(`${HMAC} needs the parameter ${name}. Name its answers, as in ${name}=answer1.`);
  }
  for (const number of answerNumbers(parameters.HMACSecret)) {
    const prefill = `answer${number}Text`;
    const clash = parameters[prefill]
      ? prefill
      : ['HMACsigner', 'readonly'].find((name) => answerNumbers(parameters[name]).includes(number));
    if (clash) refuse(`answer${number} is in HMACSecret, and ${clash} would store it in the form. Take it out of one.`);
  }
}

export function readSignformat(written: WrittenParameters, others: OtherEngines): Signformat {
  const named = written.get('engine')?.value ?? DEFAULT_ENGINE;
  const engines = [...ENGINES, ...others.keys()];
  const engine =
    engines.find((each) => sameWord(each, named)) ??
    refuse(`The engine ${quoted(named)} is unknown. Give one of ${engines.join(', ')}.`);
  const rules = rulesFor(engine, others.get(engine));
  const known = [...rules.keys()];
  for (const { name, value } of written.values()) {
    if (!known.some((each) => sameWord(each, name))) refuseParameter(name, value, engine, known);
  }

  const parameters: Record<string, string> = {};
  for (const [name, { read, wanted, otherwise }] of rules) {
    const given = written.get(name.toLowerCase())?.value ?? otherwise;
    if (given === undefined) continue;
    parameters[name] = read(given) ?? refuse(`The parameter ${name} is ${quoted(given)}. Give ${wanted}.`);
  }
  if (engine === HMAC) checkSecrets(parameters);
  return { engine, parameters };
}

/** Silanis has no `hashalg`. */
export const hashOf = ({ hashalg = 'sha256' }: SignatureParameters): string => hashalg;

export const weakHashWarnings = (hash: string): string[] =>
  ['sha1', 'md5'].includes(hash) ? [`Warning: ${hash} is a weak hash. Prefer hashalg=sha256.`] : [];
