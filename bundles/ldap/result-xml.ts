import { isUtf8 } from 'node:buffer';
import type { DirectoryAttribute, DirectoryEntry } from './ldapjs-adapter.js';

// These are bytes even when they happen to read as text.
const BINARY = /^(jpegPhoto|photo|thumbnailPhoto|audio|objectGUID|objectSid|sIDHistory|tokenGroups|userPKCS12)$/i;
const NOT_XML = /[^\t\n\r -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;

// A server answers with an attribute's first name, whichever one it was asked for.
const FIRST_NAMES = new Map(
  Object.entries({
    commonname: 'cn',
    surname: 'sn',
    gn: 'givenname',
    userid: 'uid',
    rfc822mailbox: 'mail',
    emailaddress: 'email',
    countryname: 'c',
    localityname: 'l',
    stateorprovincename: 'st',
    streetaddress: 'street',
    organizationname: 'o',
    organizationalunitname: 'ou',
    domaincomponent: 'dc',
    fax: 'facsimiletelephonenumber',
    mobiletelephonenumber: 'mobile',
    hometelephonenumber: 'homephone',
  }),
);

// Not the SDK's escapes: callers may read `resultXML` as text, and it has always spelt "&" as "&#38;".
const escapeText = (text: string): string => text.replace(/[&<>\r]/g, (each) => `&#${each.charCodeAt(0)};`);
const escapeAttribute = (text: string): string =>
  text.replace(/[&<"\t\n\r]/g, (each) => `&#${each.charCodeAt(0)};`).replace(NOT_XML, '\uFFFD');

/** A character that XML cannot hold is written with the DN's own escapes, so that it still names its entry. */
const escapeDn = (dn: string): string =>
  escapeAttribute(dn.replace(NOT_XML, (each) => Buffer.from(each).toString('hex').replace(/../g, '\\$&')));

/** By the name that a server may answer with, in lower case: the spellings that were asked for. */
function spellingsOf(asked: readonly string[]): Map<string, Set<string>> {
  const spellings = new Map<string, Set<string>>();
  for (const description of asked) {
    const [name = ''] = description.split(';');
    for (const key of [name.toLowerCase(), FIRST_NAMES.get(name.toLowerCase())]) {
      if (key) spellings.set(key, (spellings.get(key) ?? new Set<string>()).add(name));
    }
  }
  return spellings;
}

function attributeXml({ type, buffers }: DirectoryAttribute, spellings: Map<string, Set<string>>): string {
  const [name = '', ...options] = type.split(';');
  const elements = spellings.get(name.toLowerCase()) ?? [name.replace(/[^\w.-]/g, '_').replace(/^(?![a-z_])/i, '_')];
  const isBinary = BINARY.test(name) || options.includes('binary');
  const marks = options.length > 0 ? ` options="${escapeAttribute(options.join(';'))}"` : '';
  let xml = '';
  for (const bytes of buffers) {
    const text = isBinary || !isUtf8(bytes) ? undefined : bytes.toString();
    const isText = text !== undefined && text.search(NOT_XML) < 0;
    const rest = isText ? `>${escapeText(text)}` : ` encoding="base64">${bytes.toString('base64')}`;
    for (const element of elements) xml += `<${element}${marks}${rest}</${element}>`;
  }
  return xml;
}

/** The `resultXML` of a search that asked for the attributes `asked`. */
export function resultXml(entries: readonly DirectoryEntry[], asked: readonly string[]): string {
  const spellings = spellingsOf(asked);
  const results = entries.map(({ dn, attributes }) => {
    const values = attributes.map((attribute) => attributeXml(attribute, spellings)).join('');
    return `<searchresult dn="${escapeDn(dn)}">${values}</searchresult>`;
  });
  return `<searchresults>${results.join('')}</searchresults>`;
}
