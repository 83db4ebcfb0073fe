import { randomUUID } from 'node:crypto';

/**
 * Parts of an answer that the MCP library must not write: it would round long numbers, and hold up other calls with a
 * large value. It is given a short placeholder for each, and the JSON text takes that place afterwards.
 */
export class JsonPlaceholders {
  private readonly parts = new Map<string, Iterable<string>>();

  /** Stands for a JSON string. It passes for base64 too. */
  text(json: Iterable<string>): string {
    const key = randomUUID().replaceAll('-', '');
    this.parts.set(key, json);
    return key;
  }

  /** Stands for a JSON object. */
  object(json: Iterable<string>): Record<string, string> {
    return { placeholder: this.text(json) };
  }

  /** The library's JSON in pieces, with the real parts in it. */
  *fill(json: string): Generator<string> {
    let end = 0;
    const found = this.parts.size > 0 ? json.matchAll(/\{"placeholder":"([0-9a-f]{32})"\}|"([0-9a-f]{32})"/g) : [];
    for (const { 0: whole, 1: object, 2: text, index } of found) {
      const part = this.parts.get(object ?? text ?? '');
      if (!part) continue;
      yield json.slice(end, index);
      yield* part;
      end = index + whole.length;
    }
    yield json.slice(end);
    this.parts.clear();
  }
}
