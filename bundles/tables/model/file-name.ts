const CHARSET = /^(?:windows-\d+|iso-8859-\d+|shift_jis|gbk|big5|euc-kr)$/i;
const HEADER = /^(?:header-(\d+)|no-header)$/i;

/** A file's name says what its content cannot, as in `centres.windows-1252.header-3.table.csv`. */
export class FileName {
  /** Up to the first dot. */
  readonly stem: string;
  /** Excel's plain "CSV" is in the encoding of its country, which the bytes do not tell. */
  readonly charset?: string;
  /** The line of the header. */
  readonly header?: number | 'none';
  readonly #parts: string[];

  constructor(readonly text: string) {
    [this.stem = '', ...this.#parts] = text.split('.');
    this.charset = this.#parts.find((part) => CHARSET.test(part));
    const [said, line] = this.#parts.map((part) => HEADER.exec(part)).find(Boolean) ?? [];
    if (said) this.header = line ? Number(line) : 'none';
  }

  withCharset(charset: string): string {
    return this.#with(charset, CHARSET);
  }

  withHeader(line: number | 'none'): string {
    return this.#with(line === 'none' ? 'no-header' : `header-${line}`, HEADER);
  }

  #with(part: string, replaced: RegExp): string {
    const kept = this.#parts.filter((each) => !replaced.test(each));
    return [this.stem, ...kept.toSpliced(-2, 0, part)].join('.');
  }
}
