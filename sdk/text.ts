const BYTE_ORDER_MARKS = Object.entries({
  'utf-8': [0xef, 0xbb, 0xbf],
  'utf-16le': [0xff, 0xfe],
  'utf-16be': [0xfe, 0xff],
});
const XML_DECLARATION = /^\s*<\?xml[^>]*?\sencoding\s*=\s*["']([\w.:-]+)["']/i;

/** Bytes that are not text in their encoding, or an encoding that is unknown. */
export class EncodingError extends RangeError {
  constructor(
    /** What is wrong, without the place or a remedy. */
    readonly fault: string,
    readonly line = 1,
  ) {
    super(`${fault}, in line ${line}. Save it as UTF-8.`);
  }
}

const markedEncoding = (bytes: Uint8Array): string | undefined =>
  BYTE_ORDER_MARKS.find(([, mark]) => mark.every((byte, at) => bytes[at] === byte))?.[0];

function declaredEncoding(bytes: Uint8Array): string | undefined {
  const start = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1', 0, 256);
  const name = XML_DECLARATION.exec(start)?.[1];
  // A declaration that can be read byte by byte is not in UTF-16, whatever it says.
  return name === undefined || /^utf/i.test(name) ? undefined : name;
}

function decode(bytes: Uint8Array, encoding: string, fatal: boolean): string {
  const decoder = new TextDecoder(encoding, { fatal });
  if (decoder.encoding !== 'windows-1252') return decoder.decode(bytes);
  // Unless it streams, Node 20 reads Windows-1252 as ISO-8859-1, which loses the euro sign and curly quotes.
  return decoder.decode(bytes, { stream: true });
}

/**
 * Reads bytes as text: by their byte-order mark, else `charset`, else their XML declaration, else as UTF-8.
 * It never guesses, and throws an {@link EncodingError} for bytes that do not fit.
 */
export function decodeText(bytes: Uint8Array, charset?: string): string {
  const encoding = markedEncoding(bytes) ?? charset ?? declaredEncoding(bytes) ?? 'UTF-8';
  let text: string;
  try {
    text = decode(bytes, encoding, true);
  } catch (error) {
    if (error instanceof RangeError || (error as { code?: string }).code === 'ERR_ENCODING_NOT_SUPPORTED')
      throw new EncodingError(`the encoding "${encoding.slice(0, 40)}" is unknown`);
    const lossy = decode(bytes, encoding, false);
    let line = 1;
    for (let at = lossy.indexOf('\uFFFD'); at > 0 && (at = lossy.lastIndexOf('\n', at - 1)) >= 0;) line++;
    throw new EncodingError(`it has bytes that are not ${encoding.toUpperCase()}`, line);
  }
  // Such bytes pass for UTF-8, and would fail later for no reason that anyone could see.
  if (text[0] === '\0' || text[1] === '\0' || (bytes[0] === 0 && /^utf-?16$/i.test(encoding)))
    throw new EncodingError('it has zero bytes, as UTF-16 without a byte-order mark has');
  return text;
}
