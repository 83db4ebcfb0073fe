import type { JSX } from 'preact';
import type { Row } from '../client/model.js';
import { counted } from '../parts/notices.js';
import { download } from '../parts/text.js';
import { cell } from './form-values.js';
import type { Column } from './table-rows.js';

export const isFile = (text: string, { type }: Column): boolean =>
  type === 'BINARY' && text !== '' && !/[^A-Za-z0-9+/=]/.test(text);

/** A file is only ever saved, and never shown: the page must not run what a far side sent. */
export function FileCell({ base64, row, column }: { base64: string; row: Row; column: Column }): JSX.Element {
  const given = cell(row, 'mediaType');
  const mediaType = typeof given === 'string' && given !== '' ? given : (column.mediaType ?? '');
  const ending = /^\w+\/(pdf|png|jpeg|gif|webp|zip|csv|json|xml)\b/i.exec(mediaType)?.[1] ?? 'bin';
  const size = Math.floor((base64.replace(/=+$/, '').length * 3) / 4);
  const save = (): void =>
    download(
      `${column.id}.${ending}`,
      Uint8Array.from(atob(base64), (each) => each.charCodeAt(0)),
    );
  return (
    <button type="button" class="compact" onClick={save}>
      Download<span class="unseen"> {column.name}</span> ({counted(size, 'byte')})
    </button>
  );
}
