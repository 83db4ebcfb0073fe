function unicodeEncoding(bytes: Uint8Array): string | undefined {
  const [first, second] = bytes;
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  if (first === 0xef && second === 0xbb && bytes[2] === 0xbf) return 'utf-8';
  // UTF-16 with no mark: these formats all start with an ASCII character.
  if (first && second === 0) return 'utf-16le';
  if (first === 0 && second) return 'utf-16be';
  return undefined;
}

const OPENING_BRACE = 0x7b;

function declaredEncoding(bytes: Uint8Array): string | undefined {
  if (bytes[0] === OPENING_BRACE) return undefined;
  const head = Reflect.apply(String.fromCharCode, undefined, bytes.subarray(0, 256)) as string;
  const name = /^\s*<\?xml[^>]*?\sencoding\s*=\s*["']([\w.:-]+)["']/i.exec(head)?.[1];
  // The declaration was readable byte by byte, so a claim of UTF-16 is wrong, and UTF-8 is tried anyway.
  return name === undefined || /^utf/i.test(name) ? undefined : name;
}

const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

function decode(bytes: Uint8Array, encoding: string): string {
  const decoder = new TextDecoder(encoding);
  const text = decoder.decode(bytes);
  // Some Node versions read Windows-1252 as ISO-8859-1, which loses the euro sign and curly quotes.
  if (decoder.encoding !== 'windows-1252') return text;
  return text.replace(/[\x80-\x9f]/g, (control) => WINDOWS_1252.charAt(control.charCodeAt(0) - 0x80));
}

let strictUtf8: InstanceType<typeof TextDecoder> | undefined;

/**
 * Reads a text file as people save it: by its byte-order mark, else its XML declaration, else as UTF-8, else as
 * Windows-1252 (which covers ISO-8859-1). Throws a `RangeError` if the declared encoding is unknown.
 */
export function decodeText(bytes: Uint8Array): string {
  const encoding = unicodeEncoding(bytes) ?? declaredEncoding(bytes);
  if (encoding !== undefined) return decode(bytes, encoding);
  try {
    return (strictUtf8 ??= new TextDecoder('utf-8', { fatal: true })).decode(bytes);
  } catch {
    return decode(bytes, 'windows-1252');
  }
}
