/** How many texts are kept as one string. */
export const PAGE = 1024;

/** Texts by number. Millions of small strings would cost several times the memory, and long garbage collections. */
export class Texts {
  readonly #pages: { text: string; ends: Uint32Array }[] = [];
  #open: string[] = [];

  /** Gives the text's number, counting from 0. */
  add(text: string): number {
    const number = this.#pages.length * PAGE + this.#open.length;
    if (this.#open.push(text) === PAGE) {
      let end = 0;
      const ends = new Uint32Array(this.#open.map(({ length }) => (end += length)));
      this.#pages.push({ text: this.#open.join(''), ends });
      this.#open = [];
    }
    return number;
  }

  get(number = 0): string {
    const [page, at] = [this.#pages[Math.floor(number / PAGE)], number % PAGE];
    return page ? page.text.slice(at === 0 ? 0 : page.ends[at - 1], page.ends[at]) : (this.#open[at] ?? '');
  }

  /** False only if no text on that page has the word. */
  pageHas(page: number, word: string): boolean {
    return this.#pages[page]?.text.includes(word) ?? true;
  }
}
