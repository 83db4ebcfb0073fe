import type { Scheme } from '../shared/logins.js';
import { listOf, objectOf, textOf, type Document, type JsonObject } from './document.js';

const ANY: Scheme[] = [{ kind: 'any' }];

function schemeOf({ type, scheme, in: place, name }: JsonObject): Scheme {
  const kind = textOf(type)?.toLowerCase();
  const key = { kind: textOf(place)?.toLowerCase() ?? 'header', name: textOf(name)?.trim() };
  if (kind === 'apikey' && key.name && ['header', 'query', 'cookie'].includes(key.kind)) return key;
  if (kind === 'oauth2' || kind === 'openidconnect') return { kind: 'bearer' };
  // The HTTP transport's settings hold client certificates.
  if (kind === 'mutualtls') return { kind: 'none' };
  const word = kind === 'basic' ? kind : textOf(scheme)?.trim();
  if (word === undefined || !/^[\w.-]+$/.test(word)) return { kind: 'any' };
  if (/^(?:basic|digest)$/i.test(word)) return { kind: 'basic', ...(/^d/i.test(word) && { name: 'digest' }) };
  return /^bearer$/i.test(word) ? { kind: 'bearer' } : { kind: 'authorization', name: word };
}

const isInQuery = (login: readonly Scheme[]): number => Number(login.some(({ kind }) => kind === 'query'));
/** A key in the query ends up in the logs of every server on its way. */
const queryLast = (logins: readonly Scheme[][]): Scheme[][] => logins.toSorted((a, b) => isInQuery(a) - isInQuery(b));

/** The logins that an operation accepts, best first. Each is a list of schemes that are all needed. */
export function loginsOf(operation: JsonObject, document: Document): Scheme[][] {
  const { components, securityDefinitions, security } = document.root;
  const declared = document.resolve(document.resolve(components).securitySchemes ?? securityDefinitions);
  const named = (name: string): Scheme => schemeOf(document.resolve(declared[name]));
  if (Array.isArray(operation.security) && operation.security.length === 0) return [[{ kind: 'none' }]];

  const logins = listOf(operation.security ?? security).map((login) => Object.keys(objectOf(login)).map(named));
  const isClear = (login: Scheme[]): boolean => login.length > 0 && login.every(({ kind }) => kind !== 'any');
  if (logins.length > 0 && logins.every(isClear)) return queryLast(logins);
  // Many documents define a scheme and forget to require it.
  const likely = logins.some(isClear) ? logins : Object.keys(declared).map((name) => [named(name)]);
  return [...queryLast(likely.filter((login) => isClear(login) && login[0]?.kind !== 'none')), ANY];
}
