// The only file that knows ldapjs, which is archived upstream. It uses the library's messages, filters and parser, and
// not its Client: that drops referrals, cannot be cancelled while it connects, and throws on an unknown result code.
import type { EventEmitter } from 'node:events';
import type { Filter } from './filter.js';
import { entryNameIn, messageSplitter, referralsIn } from './framing.js';
import type { Login, SearchLocation } from './query.js';

export interface DirectoryEntry {
  readonly dn: string;
  readonly attributes: readonly { readonly type: string; readonly buffers: readonly Buffer[] }[];
}

/** How an operation ended. */
export interface Outcome {
  readonly code: number;
  readonly referrals: readonly string[];
  /** Set while a paged search has more to give. */
  readonly cookie?: Buffer;
}

export interface SearchOperation {
  readonly kind: 'search';
  readonly location: SearchLocation;
  readonly filter: Filter;
  readonly attributes: readonly string[];
  readonly sizeLimit: number;
  readonly page?: { readonly size: number; readonly cookie?: Buffer };
}

export type Operation = { readonly kind: 'start-tls' } | ({ readonly kind: 'bind' } & Login) | SearchOperation;

export type Reply =
  | { readonly kind: 'entry'; readonly entry: DirectoryEntry }
  | { readonly kind: 'reference'; readonly urls: readonly string[] }
  | { readonly kind: 'outcome'; readonly outcome: Outcome };

/** LDAP's wire format. */
export interface Codec {
  encode(messageId: number, operation: Operation): Buffer;
  /** Gives the function to feed a connection's bytes to. That throws if they are not LDAP. */
  decoder(onReply: (messageId: number, reply: Reply) => void): (bytes: Buffer) => void;
}

// The published types describe ldapjs 2, so the parts of version 3 that are used are declared here.
type Class<T = object> = new (options?: object) => T;
type FilterName = 'And' | 'Or' | 'Not' | 'Presence' | 'Equality' | 'Substring' | 'Extensible' | ComparisonName;
type ComparisonName = (typeof COMPARISONS)[keyof typeof COMPARISONS];
interface Request {
  toBer(): { buffer: Buffer };
}
interface Ldapjs
  extends Record<`${FilterName}Filter`, Class>, Record<`${'Bind' | 'Extended' | 'Search'}Request`, Class<Request>> {
  DN: Class;
  PagedResultsControl: Class;
  Parser: Class<EventEmitter & { write(bytes: Buffer): void }>;
}
interface Message {
  messageId: number;
  objectName?: object;
  attributes: DirectoryEntry['attributes'];
  uris?: string[];
  status?: number;
  controls: { type: string; value?: { cookie?: Buffer } }[];
}

const COMPARISONS = { '~=': 'Approximate', '>=': 'GreaterThanEquals', '<=': 'LessThanEquals' } as const;
const START_TLS = '1.3.6.1.4.1.1466.20037';
const PAGED_RESULTS = '1.2.840.113556.1.4.319';

// Objects, because ldapjs misreads escapes and non-ASCII text in a filter string and then matches nothing.
function toFilter(ldap: Ldapjs, filter: Filter): object {
  switch (filter.kind) {
    case '&':
    case '|': {
      const filters = filter.clauses.map((clause) => toFilter(ldap, clause));
      return new (filter.kind === '&' ? ldap.AndFilter : ldap.OrFilter)({ filters });
    }
    case '!':
      return new ldap.NotFilter({ filter: toFilter(ldap, filter.clause) });
    case 'present':
      return new ldap.PresenceFilter({ attribute: filter.attribute });
    case '=':
      return new ldap.EqualityFilter({ attribute: filter.attribute, raw: filter.value });
    case 'substrings': {
      const { attribute, parts } = filter;
      const any = parts.slice(1, -1).filter(Boolean);
      return new ldap.SubstringFilter({ attribute, initial: parts[0], any, final: parts.at(-1) });
    }
    case 'extensible': {
      const { attribute, rule, inDn, value } = filter;
      return new ldap.ExtensibleFilter({ attribute, rule, dnAttributes: inDn, value: value.toString() });
    }
    default: {
      // The constructor refuses an empty value, which the protocol allows.
      const comparison = new ldap[`${COMPARISONS[filter.kind]}Filter`]({ attribute: filter.attribute, value: '-' });
      return Object.assign(comparison, { value: filter.value.toString() });
    }
  }
}

function toRequest(ldap: Ldapjs, messageId: number, operation: Operation): Request {
  if (operation.kind === 'start-tls') return new ldap.ExtendedRequest({ messageId, requestName: START_TLS });
  if (operation.kind === 'bind') {
    return new ldap.BindRequest({ messageId, name: operation.name, credentials: operation.password });
  }
  const { location, filter, attributes, sizeLimit, page } = operation;
  return new ldap.SearchRequest({
    messageId,
    // Sent as written: a DN that ldapjs has parsed comes out with its escapes changed.
    baseObject: Object.assign(new ldap.DN(), { toString: () => location.base }),
    scope: location.scope,
    filter: toFilter(ldap, filter),
    attributes,
    sizeLimit,
    controls: page ? [new ldap.PagedResultsControl({ value: page })] : [],
  });
}

function toReply({ objectName, attributes, uris, status, controls }: Message, bytes: Buffer): Reply {
  // A DN that ldapjs has parsed has lost the spaces at the ends of its values, and so names another entry.
  if (objectName) return { kind: 'entry', entry: { dn: entryNameIn(bytes), attributes } };
  if (uris) return { kind: 'reference', urls: uris };
  if (status === undefined) throw new Error('The message is not a response.');
  // ldapjs loses the referrals of a result that has a long text before them, as Active Directory's do.
  const referrals = referralsIn(bytes);
  const cookie = controls.find(({ type }) => type === PAGED_RESULTS)?.value?.cookie;
  return { kind: 'outcome', outcome: { code: status, referrals, cookie: cookie?.length ? cookie : undefined } };
}

export async function loadCodec(): Promise<Codec> {
  const ldap = (await import('ldapjs')).default as unknown as Ldapjs;
  return {
    encode: (messageId, operation) => toRequest(ldap, messageId, operation).toBer().buffer,
    decoder(onReply) {
      const parser = new ldap.Parser();
      parser.on('error', (error: Error) => {
        throw error;
      });
      return messageSplitter((bytes) => {
        parser.once('message', (message: Message) => onReply(message.messageId, toReply(message, bytes)));
        parser.write(bytes);
      });
    },
  };
}
