const START = String.raw`A-Za-z_\xC0-\xD6\xD8-\xF6\xF8-\u02FF\u0370-\u037D\u037F-\u1FFF\u2070-\u218F\u2C00-\u2FEF\u3001-\uD7FF\uF900-\uFDCF\uFDF0-\uFFFD\u{10000}-\u{EFFFF}`;
const PART = String.raw`\u0300-\u036F${START}\d.\xB7\u203F\u2040\-`;

/** The source of a pattern, for the `u` flag, of an XML name without a prefix. */
export const NAME = `[${START}][${PART}]*`;

const WHOLE_NAME = new RegExp(`^${NAME}$`, 'u');
const OFFENDING = new RegExp(`^[^${START}\\d]|[^${PART}]`, 'gu');

export const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace';

export const isName = (text: string): boolean => WHOLE_NAME.test(text);

/** The element name under which a JSON key is addressed. */
export function nameOfKey(key: string): string {
  return isName(key) ? key : key.replace(OFFENDING, '_').replace(/^(?=\d|$)/, '_');
}
