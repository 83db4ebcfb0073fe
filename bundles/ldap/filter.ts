import { InvalidInputError } from 'plugbay/sdk';

/** A search filter as a tree, so that a value is never read as syntax. */
export type Filter =
  | { readonly kind: '&' | '|'; readonly clauses: readonly Filter[] }
  | { readonly kind: '!'; readonly clause: Filter }
  | { readonly kind: 'present'; readonly attribute: string }
  | { readonly kind: '=' | '~=' | '>=' | '<='; readonly attribute: string; readonly value: Buffer }
  | {
      readonly kind: 'substrings';
      readonly attribute: string;
      /** The bytes between the stars. The first and last parts may be empty. */
      readonly parts: readonly Buffer[];
    }
  | {
      readonly kind: 'extensible';
      readonly attribute: string;
      readonly inDn: boolean;
      readonly rule?: string;
      readonly value: Buffer;
    };

const DEEPEST = 64;
/** With its arguments filled in. OpenLDAP takes no longer request from an anonymous client. */
const MOST_BYTES = 256 * 1024;
const ATTRIBUTE = /^[a-z\d][\w.;-]*$/i;
const ITEM = /^([^=~<>:]*)(?:(:dn)?(?::([\w.-]+))?(:=)|([~<>]?=))([^]*)$/i;
/** RFC 1960's form, which Java also reads, so filters written for Leap may have it. */
const OLD_ESCAPE = /\\([*()\\])/g;
const ESCAPE_OR_ARGUMENT = /(\\[\da-f]{2}|\{\d+\})/i;

class FilterReader {
  #at = 0;

  constructor(
    private readonly text: string,
    private readonly argument: (index: number) => Buffer,
  ) {}

  whole(): Filter {
    const filter = this.#filter(0);
    if (this.#peek() !== undefined) this.#refuse('has text after its last ")". Join clauses as in (&(a=1)(b=2))');
    return filter;
  }

  #refuse(cause: string): never {
    throw new InvalidInputError(`"filter", at character ${this.#at + 1}, ${cause}.`);
  }

  #peek(): string | undefined {
    while (/\s/.test(this.text.charAt(this.#at))) this.#at++;
    return this.text[this.#at];
  }

  #expect(bracket: string): void {
    if (this.#peek() !== bracket) this.#refuse(`lacks a "${bracket}". In a value, write ( as \\28 and ) as \\29`);
    this.#at++;
  }

  #filter(depth: number): Filter {
    if (depth > DEEPEST) this.#refuse(`is nested more than ${DEEPEST} deep. Simplify it`);
    this.#expect('(');
    const kind = this.#peek();
    let filter: Filter;
    if (kind === '&' || kind === '|') {
      this.#at++;
      const clauses = [this.#filter(depth + 1)];
      while (this.#peek() === '(') clauses.push(this.#filter(depth + 1));
      filter = { kind, clauses };
    } else if (kind === '!') {
      this.#at++;
      filter = { kind, clause: this.#filter(depth + 1) };
    } else {
      filter = this.#item();
    }
    this.#expect(')');
    return filter;
  }

  #item(): Filter {
    const start = this.#at;
    while (this.#at < this.text.length && !'()'.includes(this.text.charAt(this.#at))) this.#at++;
    const [, name = '', dn, rule, extensible, operator, value] = ITEM.exec(this.text.slice(start, this.#at)) ?? [];
    if (value === undefined) this.#refuse('lacks a comparison. Write one as in (cn=value)');
    const attribute = this.#value(name).toString().trim();
    if (!ATTRIBUTE.test(attribute) && !(attribute === '' && rule)) {
      this.#refuse('compares something that is not the name of an attribute. Use letters, digits and hyphens');
    }
    if (extensible) return { kind: 'extensible', attribute, inDn: dn !== undefined, rule, value: this.#value(value) };
    if (operator !== '=' || !value.includes('*')) {
      return { kind: operator as '=' | '~=' | '>=' | '<=', attribute, value: this.#value(value) };
    }
    const parts = value.split('*').map((part) => this.#value(part));
    return parts.some(({ length }) => length > 0)
      ? { kind: 'substrings', attribute, parts }
      : { kind: 'present', attribute };
  }

  #value(written: string): Buffer {
    const pieces = written.split(ESCAPE_OR_ARGUMENT).map((piece, index) => {
      if (index % 2 === 0) {
        if (piece.includes('\\')) this.#refuse('has a "\\" without two hex digits. Write * as \\2a and \\ as \\5c');
        return Buffer.from(piece);
      }
      if (piece.startsWith('\\')) return Buffer.from(piece.slice(1), 'hex');
      return this.argument(Number(piece.slice(1, -1)));
    });
    return Buffer.concat(pieces);
  }
}

/** Reads an RFC 4515 filter in which `{N}` stands for `argument(N)`, as literal bytes. */
export function parseFilter(template: string, argument: (index: number) => Buffer): Filter {
  let bytes = 0;
  const count = (more: number): void => {
    if ((bytes += more) <= MOST_BYTES) return;
    throw new InvalidInputError('"filter" is longer than 256 KB with its arguments. Search for less at once.');
  };
  const counted = (index: number): Buffer => {
    const value = argument(index);
    count(value.length);
    return value;
  };
  count(template.length);
  const text = template
    .trim()
    .replace(OLD_ESCAPE, (_, character: string) => `\\${character.charCodeAt(0).toString(16)}`);
  return new FilterReader(text.startsWith('(') ? text : `(${text})`, counted).whole();
}
