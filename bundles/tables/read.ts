import { FileName } from './model/file-name.js';
import { TableMistake } from './model/mistake.js';
import type { Content } from './model/table.js';
import { MOST_FILE_MB, Work } from './model/work.js';

const ZIP = '504b0304';
/** The container of Office 97-2003, in which later versions also keep a workbook that has a password. */
const COMPOUND_FILE = 'd0cf11e0';

/** The tables in a CSV file or a workbook. A workbook is known by its content, whatever it is called. */
export async function readTables(content: Uint8Array, name: string, signal: AbortSignal): Promise<Content> {
  const bytes = Buffer.from(content.buffer, content.byteOffset, content.length);
  if (bytes.length > MOST_FILE_MB << 20) throw new TableMistake(`it has more than ${MOST_FILE_MB} MB. Split it.`);
  const [start, file, work] = [bytes.toString('hex', 0, 4), new FileName(name), new Work(signal)];
  if (start === ZIP) return (await import('./workbook/read-workbook.js')).readWorkbook(bytes, file, work);
  if (start !== COMPOUND_FILE) {
    if (/\.csv$/i.test(name))
      return { tables: [await (await import('./csv/read-csv.js')).readCsv(bytes, file, work)], leftOut: [] };
    throw new TableMistake('it is no workbook. Save it as one, or if it is CSV text, end its name in .table.csv.');
  }
  throw new TableMistake(
    bytes.includes('EncryptedPackage', 0, 'utf16le')
      ? 'it is encrypted. Save a copy without a password or a protecting label.'
      : 'it is in the old .xls format. Open it, and save it as an Excel workbook (.xlsx).',
  );
}
