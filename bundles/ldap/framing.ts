import { isUtf8 } from 'node:buffer';

/** Where a BER element's content starts and ends. Nothing, while its header is incomplete. */
function extentAt(bytes: Buffer, at: number): { start: number; end: number } | undefined {
  const first = bytes[at + 1];
  if (first === undefined) return undefined;
  const lengthBytes = first < 0x80 ? 0 : first - 0x80;
  const start = at + 2 + lengthBytes;
  if (start > bytes.length) return undefined;
  return { start, end: start + (first < 0x80 ? first : bytes.readUIntBE(at + 2, lengthBytes)) };
}

function childrenOf(bytes: Buffer = Buffer.alloc(0)): { tag?: number; content: Buffer }[] {
  const children = [];
  for (let at = 0, extent; (extent = extentAt(bytes, at)); at = extent.end) {
    if (extent.end > bytes.length) throw new Error('An element is longer than what holds it.');
    children.push({ tag: bytes[at], content: bytes.subarray(extent.start, extent.end) });
  }
  return children;
}

const SEQUENCE = 0x30;
const ENTRY = 0x64;
const REFERRAL = 0xa3;

/** A DN as the server spelt it. Bytes that are not UTF-8 become escapes, which name the same entry. */
function nameFrom(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  return bytes.toString('latin1').replace(/[\x80-\xff]/g, (byte) => `\\${byte.charCodeAt(0).toString(16)}`);
}

/** The entry in a whole message, if it holds one. */
export function entryIn(
  message: Buffer,
): { messageId: number; dn: string; attributes: { type: string; buffers: Buffer[] }[] } | undefined {
  const [id, operation] = childrenOf(childrenOf(message)[0]?.content);
  if (!id || operation?.tag !== ENTRY) return undefined;
  const [name, list] = childrenOf(operation.content);
  if (!name) throw new Error('An entry has no name.');
  const attributes = childrenOf(list?.content).map(({ content }) => {
    const [type, values] = childrenOf(content);
    if (!type) throw new Error('An attribute has no name.');
    return { type: type.content.toString(), buffers: childrenOf(values?.content).map((value) => value.content) };
  });
  return { messageId: id.content.readUIntBE(0, id.content.length), dn: nameFrom(name.content), attributes };
}

/** The referral URLs in a whole result message. */
export function referralsIn(message: Buffer): string[] {
  const [, result] = childrenOf(childrenOf(message)[0]?.content);
  const referral = childrenOf(result?.content).find(({ tag }) => tag === REFERRAL);
  return childrenOf(referral?.content).map(({ content }) => content.toString());
}

/** Gives a function that cuts a stream of bytes into whole messages, and throws if they cannot be LDAP. */
export function messageSplitter(onMessage: (message: Buffer) => void): (bytes: Buffer) => void {
  let chunks: Buffer[] = [];
  let missing = 0;
  return (bytes) => {
    chunks.push(bytes);
    missing -= bytes.length;
    if (missing > 0) return;
    let rest = Buffer.concat(chunks);
    for (;;) {
      if (rest.length > 0 && rest[0] !== SEQUENCE) throw new Error('A message does not start with a sequence.');
      const end = extentAt(rest, 0)?.end ?? rest.length + 1;
      missing = end - rest.length;
      if (missing > 0) break;
      onMessage(rest.subarray(0, end));
      rest = rest.subarray(end);
    }
    chunks = rest.length > 0 ? [rest] : [];
  };
}
