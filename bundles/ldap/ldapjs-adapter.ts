// The only file that knows ldapjs, which is archived upstream. It uses the library's messages, filters and parser, and
// not its Client: that drops referrals, cannot be cancelled while it connects, and throws on an unknown result code.
import type { EventEmitter } from 'node:events';
import type { Filter } from './filter.js';
import { entryIn, messageSplitter, referralsIn } from './framing.js';
import type { Login, SearchLocation } from './query.js';

export interface DirectoryAttribute {
  readonly type: string;
  readonly buffers: readonly Buffer[];
}

export interface DirectoryEntry {
  readonly dn: string;
  readonly attributes: readonly DirectoryAttribute[];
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
interface BerWriter {
  writeString(text: string, tag?: number): void;
  writeBuffer(bytes: Buffer, tag: number): void;
  writeBoolean(value: boolean, tag: number): void;
  startSequence(): void;
  endSequence(): void;
}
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
  uris?: string[];
  status?: number;
  controls: { type: string; value?: { cookie?: Buffer } }[];
}

const COMPARISONS = { '~=': 'Approximate', '>=': 'GreaterThanEquals', '<=': 'LessThanEquals' } as const;
const START_TLS = '1.3.6.1.4.1.1466.20037';
const PAGED_RESULTS = '1.2.840.113556.1.4.319';

const TAGS = { octets: 0x04, initial: 0x80, any: 0x81, final: 0x82, rule: 0x81, type: 0x82, value: 0x83, inDn: 0x84 };

/** ldapjs keeps the values of these filters as text, which spoils other bytes. So it gives the tag, and `write` the rest. */
function exact(Kind: Class, write: (ber: BerWriter) => void): object {
  return Object.assign(new Kind({ attribute: '-', value: '-' }), { _toBer: write });
}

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
    case 'substrings':
      return exact(ldap.SubstringFilter, (ber) => {
        ber.writeString(filter.attribute);
        ber.startSequence();
        filter.parts.forEach((part, index, { length }) => {
          const tag = index === 0 ? TAGS.initial : index === length - 1 ? TAGS.final : TAGS.any;
          if (part.length > 0) ber.writeBuffer(part, tag);
        });
        ber.endSequence();
      });
    case 'extensible':
      return exact(ldap.ExtensibleFilter, (ber) => {
        if (filter.rule) ber.writeString(filter.rule, TAGS.rule);
        if (filter.attribute) ber.writeString(filter.attribute, TAGS.type);
        ber.writeBuffer(filter.value, TAGS.value);
        if (filter.inDn) ber.writeBoolean(true, TAGS.inDn);
      });
    default:
      return exact(ldap[`${COMPARISONS[filter.kind]}Filter`], (ber) => {
        ber.writeString(filter.attribute);
        ber.writeBuffer(filter.value, TAGS.octets);
      });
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

function toReply({ uris, status, controls }: Message, bytes: Buffer): Reply {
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
        // ldapjs parses an entry's DN, which changes some and throws on others.
        const entry = entryIn(bytes);
        if (entry) return onReply(entry.messageId, { kind: 'entry', entry });
        parser.once('message', (message: Message) => onReply(message.messageId, toReply(message, bytes)));
        parser.write(bytes);
      });
    },
  };
}
