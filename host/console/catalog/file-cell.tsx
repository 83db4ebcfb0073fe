import type { JSX } from 'preact';
import type { Row } from '../client/model.js';
import { counted } from '../parts/notices.js';
import { farNameOf, saveFile, sizeOf } from './result-files.js';
import type { Column } from './shown-values.js';

export function FileCell({ base64, row, column }: { base64: string; row: Row; column: Column }): JSX.Element {
  const farName = farNameOf(row, column);
  return (
    <button type="button" class="compact" onClick={() => saveFile(base64, row, column)}>
      Download<span class={farName ? undefined : 'unseen'}> {farName || column.name}</span> (
      {counted(sizeOf(base64), 'byte')})
    </button>
  );
}
