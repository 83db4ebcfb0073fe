import { domainToASCII } from 'node:url';

export interface Mailbox {
  readonly name: string;
  /** Its domain is in lower case and ASCII, as it goes to the server. */
  readonly address: string;
}

const ATOM = String.raw`[\p{L}\p{M}\p{N}!#$%&'*+/=?^_\x60{|}~-]+`;
const ADDRESS = new RegExp(String.raw`^(${ATOM}(?:\.${ATOM})*)@([\p{L}\p{M}\p{N}_.-]+)$`, 'u');
const QUOTED = String.raw`"(?:[^"\\]|\\.)*"`;
/** A quote that is never closed runs to the end. Looking for its end from each later quote would take seconds. */
const ENTRY = new RegExp(`(?:${QUOTED}?|[^",;])+`, 'gs');
const NAMED = new RegExp(`^(${QUOTED} *|[^"<>@]*)<([^<>]*)>$`);
/** RFC 5321's limit for an address, and a generous one for a name with it. */
const [LONGEST_ADDRESS, LONGEST_ENTRY] = [254, 600];

export const MOST_RECIPIENTS = 1000;

function mailboxOf(entry: string): Mailbox | undefined {
  if (entry.length > LONGEST_ENTRY || /\p{Cc}/u.test(entry)) return undefined;
  const [, written = '', bare = entry] = NAMED.exec(entry) ?? [];
  const [, local, domain = ''] = ADDRESS.exec(bare.trim()) ?? [];
  const host = domainToASCII(domain);
  if (local === undefined || !/^[\w-]+(\.[\w-]+)*$/.test(host) || local.length + host.length >= LONGEST_ADDRESS)
    return undefined;
  const name = written.trim();
  return { name: name.startsWith('"') ? name.slice(1, -1).replace(/\\(.)/g, '$1') : name, address: `${local}@${host}` };
}

/**
 * Reads addresses with commas or semicolons between, each with or without a name. It is strict, since a lenient reader
 * takes `a@x.org b@x.org` for one address and a name, and so loses a recipient. `refuse` is told which entry is bad.
 */
export function readMailboxes(text: string, refuse: (position: number) => never): Mailbox[] {
  const entries = (text.match(ENTRY) ?? []).map((entry) => entry.trim()).filter(Boolean);
  // One too many is enough for the message to be refused.
  return entries.slice(0, MOST_RECIPIENTS + 1).map((entry, index) => mailboxOf(entry) ?? refuse(index + 1));
}

/** Whether an address fits one of some patterns, such as `*@example.com, ada@example.org`. */
export function isAllowed({ address }: Mailbox, patterns: string): boolean {
  return (patterns.match(/[^\s,;]+/g) ?? []).some((pattern) => {
    const [local = '', domain = '*'] = pattern.split('@');
    const host = domain.replace(/[^*.]+/g, domainToASCII);
    // Some servers relay `eve%elsewhere.org@example.com` to that other domain, so a star covers neither sign.
    const source = `${local}@${host}`.replace(/[^\w\P{ASCII}]/gu, (sign) => (sign === '*' ? '[^@%!]*' : `\\${sign}`));
    return new RegExp(`^${source}$`, 'i').test(address);
  });
}
