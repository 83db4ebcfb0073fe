// A file is only ever saved, and never shown: the page must not run what a far side sent.
import type { Row } from '../client/model.js';
import { download } from '../parts/text.js';
import { cell } from './form-values.js';
import type { Column } from './shown-values.js';

export const isFile = (text: string, { type }: Column): boolean =>
  type === 'BINARY' && text !== '' && !/[^A-Za-z0-9+/=\r\n]/.test(text);

export const sizeOf = (base64: string): number => Math.floor((base64.replace(/[=\r\n]/g, '').length * 3) / 4);

/** The first of the outputs beside a file that has a text. An import puts `response.` before a name that is taken. */
function besideFile(row: Row, { id }: Column, names: readonly string[]): string {
  const ids = [`${id}.`, 'response.', ''].flatMap((start) => names.map((name) => start + name));
  return (
    ids.map((each) => cell(row, each)).find((text): text is string => typeof text === 'string' && text !== '') ?? ''
  );
}

/** Empty if the far side gave none. Marks that turn text round could disguise its ending. */
export const farNameOf = (row: Row, column: Column): string =>
  besideFile(row, column, ['fileName', 'filename', ...(column.id === 'content' ? ['name'] : [])]).replace(
    /^[^]*[/\\]|\p{Bidi_Control}/gu,
    '',
  );

export function saveFile(base64: string, row: Row, column: Column): void {
  const given = besideFile(row, column, ['mediaType']) || (column.mediaType ?? '');
  const type = /^[\w.+-]+\/[\w.+-]+/.exec(given.toLowerCase())?.[0] ?? 'application/octet-stream';
  // The browser adds the ending for a type. Markup is not given its type, since a page of it would have this origin.
  const ending = /\/(octet-stream)$|\/(html|svg)\b|[/+](xml)$/.exec(type)?.slice(1).find(Boolean);
  const ownName = column.id.replaceAll('.', '_') + (ending ? `.${ending === 'octet-stream' ? 'bin' : ending}` : '');
  const bytes = Uint8Array.from(atob(base64), (each) => each.charCodeAt(0));
  const farName = farNameOf(row, column);
  download(farName || ownName, bytes, ending || farName.includes('.') ? undefined : type);
}
