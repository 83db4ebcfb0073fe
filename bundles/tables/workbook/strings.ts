import type { Visitor } from './archive.js';

/** A workbook writes a character that XML cannot hold as `_x000D_`. Line breaks become line feeds, as in a CSV file. */
export function unescaped(text: string): string {
  const character = (_: string, code: string): string => String.fromCharCode(parseInt(code, 16));
  return text.replace(/_x([\da-fA-F]{4})_/g, character).replace(/\r\n?/g, '\n');
}

/** Joins the runs of each element called `name`, which differ in their fonts. A guide to pronunciation is left out. */
export function stringsIn(name: string, take: (text: string) => void): Required<Visitor>['close'] {
  let runs = '';
  return (closed, text, parent) => {
    if (closed === 't' && parent !== 'rPh') runs += text;
    if (closed !== name) return;
    take(unescaped(runs));
    runs = '';
  };
}
