import { createPublicKey } from 'node:crypto';
import path from 'node:path';
import { isMap, isNode, isPair, isScalar, isSeq, LineCounter, parseDocument, visit, type Document } from 'yaml';
import * as z from 'zod';
import { decodeText, EncodingError } from '../../sdk/index.js';
import { messageOf, SourceError } from '../reporting/problems.js';
import { didYouMean } from '../reporting/suggest.js';
import { Config } from './config.js';
import { keepRestrictions } from './restrictions.js';
import { configSchema, type ConfigData } from './schema.js';
import { overlap } from './teams.js';

type Path = readonly PropertyKey[];
type Refuse = (keys: Path, reason: string) => SourceError;

export interface ConfigSource {
  /** The file as messages name it. */
  readonly location: string;
  /** Where relative paths start. */
  readonly folder: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  readFile(file: string): Uint8Array;
  /** Earlier configurations, the newest first, whose restrictions are kept where this one lacks them. */
  readonly restrictionsOf?: readonly ConfigData[];
}

/** Sections whose values are text however they look, so that a password of `007` stays `007`. */
const TEXT_SECTIONS = new Set(['values', 'secrets', 'credentials', 'connections', 'auth', 'server', 'teams']);
const PLACEHOLDER = /\$(\$?)\{([^{}]*)\}/g;

const showPath = (keys: Path): string =>
  keys.map((key, at) => (typeof key === 'number' ? `[${key}]` : `${at > 0 ? '.' : ''}${String(key)}`)).join('');

/** The spaces that web pages and word processors use, which YAML takes for letters. */
const ODD_SPACE = '[\\u00a0\\u2000-\\u200b\\u202f\\u3000]';
/** In a value, one is meant only between words: not at an edge, after a key or a dash, or before a comment. */
const MISPLACED_SPACE = new RegExp(`^(?:[\\w.-]*[:-])?${ODD_SPACE}|${ODD_SPACE}(?:#|$)`, 'm');

export function textOf(bytes: Uint8Array, location: string): string {
  try {
    return decodeText(bytes);
  } catch (error) {
    throw error instanceof EncodingError
      ? new SourceError(location, error.line, `${error.fault}. Save it as UTF-8.`)
      : error;
  }
}

/** What copying from a page or a chat has brought along. */
function pastingFault(text: string, document: Document): { offset: number; reason: string } | undefined {
  const fence = text.search(/^(?:```|~~~)/m);
  if (fence >= 0)
    return { offset: fence, reason: 'this line is a Markdown fence (```). Delete it, and the other one.' };
  const anyOdd = new RegExp(ODD_SPACE);
  const offsets = document.errors
    .map(({ pos }) => text.lastIndexOf('\n', pos[0] - 1) + 1)
    .filter((start) => anyOdd.test(text.slice(start).split('\n', 1).join()));
  visit(document, {
    Scalar(role, { type, range }) {
      if (type !== 'PLAIN' || !range) return;
      const at = text.slice(range[0], range[1]).search(role === 'key' ? anyOdd : MISPLACED_SPACE);
      if (at >= 0) offsets.push(range[0] + at);
    },
  });
  const reason =
    'this line has a no-break space, or another that YAML takes for a letter. Type a plain space in its place, or put quotes around a value that is meant to have it.';
  return offsets.length > 0 ? { offset: Math.min(...offsets), reason } : undefined;
}

/** Reads a configuration. Messages give the line and the key, but never a value, which may be a secret. */
export function parseConfig(written: string, source: ConfigSource): Config {
  // YAML counts a bare CR as a line end, but the library does not.
  const text = written.replace(/\r\n?/g, '\n');
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true });
  const [syntax] = document.errors;
  const pasted = pastingFault(text, document);
  if (pasted) throw new SourceError(source.location, lineCounter.linePos(pasted.offset).line, pasted.reason);
  if (syntax) {
    const cause =
      syntax.code === 'TAB_AS_INDENT' ? 'it is indented with a tab' : syntax.code.toLowerCase().replaceAll('_', ' ');
    const remedy =
      'Indent with spaces, give each key once, and put quotes around values that hold ":", "#", "*" or "${...}".';
    throw new SourceError(
      source.location,
      lineCounter.linePos(syntax.pos[0]).line,
      `this is not valid YAML (${cause}). ${remedy}`,
    );
  }
  keepText(document);
  const refuse = (keys: Path, reason: string): SourceError => {
    const offset = offsetOf(document, keys);
    const line = offset === undefined ? undefined : lineCounter.linePos(offset).line;
    return new SourceError(source.location, line, keys.length > 0 ? `${showPath(keys)}: ${reason}` : reason);
  };
  let value: unknown;
  try {
    value = document.toJS() ?? {};
  } catch {
    throw refuse([], 'an alias has no anchor, or is used too often. Put quotes around a value that starts with "*".');
  }
  return checkConfig(value, source, refuse);
}

/** Checks a configuration that is already a value. */
export function checkConfig(
  value: unknown,
  source: ConfigSource,
  refuse = (keys: Path, reason: string): SourceError =>
    new SourceError(source.location, undefined, `${showPath(keys)}: ${reason}`),
): Config {
  const readText = (file: string, keys: Path): string => {
    try {
      return decodeText(source.readFile(path.resolve(source.folder, file)));
    } catch (error) {
      const cause = (error as NodeJS.ErrnoException).code ?? messageOf(error);
      throw refuse(
        keys,
        `cannot read the file "${file}" (${cause}). Write the value into it. Its path counts from the configuration's folder.`,
      );
    }
  };
  const expand = (text: string, keys: Path): string =>
    text.replace(PLACEHOLDER, (whole, escaped: string, name: string) => {
      if (escaped) return whole.slice(1);
      if (name.startsWith('file:')) return readText(name.slice('file:'.length), keys).replace(/\r?\n$/, '');
      const found = Object.hasOwn(source.env, name) ? source.env[name] : undefined;
      if (found !== undefined) return found;
      throw refuse(
        keys,
        `the environment variable ${name} is not set. Set it, or write $\${${name}} to mean that text.`,
      );
    });

  const result = configSchema.safeParse(normalize(value, [], expand, refuse));
  if (!result.success) throw explain(result.error.issues[0] as z.core.$ZodIssue, refuse);
  const { credentials, connections, groups } = result.data;
  const twice = Object.keys(connections).find((name) => Object.hasOwn(credentials, name));
  if (twice !== undefined) {
    throw refuse(
      ['connections', twice],
      'an alias under "credentials" has the same name. Rename one, or join the two.',
    );
  }
  const forAll = (['settings', 'instances'] as const).find((key) => result.data.bundles['*']?.[key]);
  if (forAll) throw refuse(['bundles', '*', forAll], 'each bundle declares its own. Put them under its name.');
  if (Object.hasOwn(groups, '*')) throw refuse(['groups', '*'], 'write settings for every service under services."*".');
  const readKeys = (files: readonly string[], keys: Path): string[] =>
    files.map((file, index) => {
      const pem = readText(file, [...keys, index]);
      if (isPublicKey(pem)) return pem;
      throw refuse(
        [...keys, index],
        `"${file}" is not an Ed25519 public key. Use the .pub file that "plugbay keygen" writes.`,
      );
    });
  refuseOverlaps(result.data.teams, refuse);
  const { history } = result.data;
  if (history.folder !== undefined) history.folder = path.resolve(source.folder, history.folder);
  const data = (source.restrictionsOf ?? []).reduce<ConfigData>(keepRestrictions, result.data);
  const trustedKeys = readKeys(data.trustedKeys, ['trustedKeys']);
  const teams = Object.entries(data.teams);
  const teamKeys = new Map(teams.map(([team, { keys }]) => [team, readKeys(keys, ['teams', team, 'keys'])]));
  return new Config(data, trustedKeys, teamKeys);
}

function refuseOverlaps(teams: ConfigData['teams'], refuse: Refuse): void {
  const earlier: { team: string; pattern: string }[] = [];
  for (const [team, { owns }] of Object.entries(teams)) {
    for (const [index, pattern] of owns.entries()) {
      const rival = earlier.find((each) => each.team !== team && overlap(each.pattern, pattern));
      if (rival) {
        const cause = `it overlaps "${rival.pattern}" of the team "${rival.team}", and a name can have only one owner`;
        throw refuse(['teams', team, 'owns', index], `${cause}. Narrow one of the two.`);
      }
      earlier.push({ team, pattern });
    }
  }
}

function isPublicKey(pem: string): boolean {
  try {
    return pem.includes('PUBLIC KEY') && createPublicKey(pem).asymmetricKeyType === 'ed25519';
  } catch {
    return false;
  }
}

function keepText(document: Document): void {
  if (!isMap(document.contents)) return;
  for (const { key, value } of document.contents.items) {
    if (!isNode(value) || !isScalar(key)) continue;
    const isText = TEXT_SECTIONS.has(String(key.value));
    if (!isText && key.value !== 'bundles') continue;
    visit(value, {
      Scalar(_, scalar, above) {
        if (typeof scalar.value !== 'number' && typeof scalar.value !== 'boolean') return;
        // Only a bundle's manifest knows a setting's type, so one such as 007 stays as it is written.
        const isSetting = above.some((each) => isPair(each) && isScalar(each.key) && each.key.value === 'settings');
        if (isText || (isSetting && scalar.source !== String(scalar.value))) scalar.value = scalar.source;
      },
    });
  }
}

/** Fills in placeholders. A section left empty counts as absent, unless that would quietly lift a restriction. */
function normalize(value: unknown, keys: Path, expand: (text: string, keys: Path) => string, refuse: Refuse): unknown {
  if (keys.length > 64) throw refuse(keys.slice(0, 2), 'it is nested too deeply, or refers to itself.');
  if (typeof value === 'string') return expand(value, keys);
  if (Array.isArray(value)) return value.map((each, index) => normalize(each, [...keys, index], expand, refuse));
  if (typeof value !== 'object' || value === null) return value;
  const isEmptySection = (key: string, each: unknown): boolean =>
    each === undefined || (each === null && keys.length === 0 && !['auth', 'egress', 'trustedKeys'].includes(key));
  const entries = Object.entries(value).filter(([key, each]) => !isEmptySection(key, each));
  return Object.fromEntries(entries.map(([key, each]) => [key, normalize(each, [...keys, key], expand, refuse)]));
}

function offsetOf(document: Document, keys: Path): number | undefined {
  let node: unknown = document.contents;
  let offset: number | undefined;
  for (const key of keys) {
    if (isMap(node)) {
      const pair = node.items.find((item) => isScalar(item.key) && String(item.key.value) === key);
      offset = (isScalar(pair?.key) ? pair.key.range?.[0] : undefined) ?? offset;
      node = pair?.value;
    } else if (isSeq(node) && typeof key === 'number') {
      node = node.items[key];
      offset = (node as { range?: number[] } | undefined)?.range?.[0] ?? offset;
    }
  }
  return offset;
}

interface JsonSchema {
  properties?: Record<string, JsonSchema>;
  additionalProperties?: JsonSchema;
  items?: JsonSchema;
}

function knownKeys(keys: Path): string[] {
  let schema = z.toJSONSchema(configSchema, { unrepresentable: 'any' }) as JsonSchema | undefined;
  for (const key of keys) schema = schema?.items ?? schema?.properties?.[String(key)] ?? schema?.additionalProperties;
  return Object.keys(schema?.properties ?? {}).filter((key) => key !== '$schema');
}

function explain(issue: z.core.$ZodIssue, refuse: Refuse): SourceError {
  if (issue.code !== 'unrecognized_keys') {
    const cause = issue.message.replace(/^Invalid input: /, '').replace('received undefined', 'but it is missing');
    return refuse(issue.path, `${cause}. See docs/reference/configuration.md.`);
  }
  const [key = ''] = issue.keys;
  const known = knownKeys(issue.path);
  return refuse(
    [...issue.path, key],
    `there is no such setting.${didYouMean(key, known) || ` Use one of: ${known.join(', ')}.`}`,
  );
}
