/** Past this size, joining the parts only at the end would hold up other calls. */
const LARGE_BYTES = 1024 * 1024;

/** Gathers the parts of a body. A large one of known length is copied into place as it arrives. */
export class ArrivingBody {
  size = 0;
  readonly #parts: Buffer[] = [];
  #whole?: Buffer;
  #copied = 0;

  /** `declared` is the length that the far side has named, or 0. */
  add(part: Buffer, declared: number): void {
    this.size += part.length;
    this.#parts.push(part);
    if (this.size <= LARGE_BYTES || this.size > declared) return;
    this.#whole ??= Buffer.allocUnsafe(declared);
    for (const each of this.#parts.splice(0)) this.#copied += each.copy(this.#whole, this.#copied);
  }

  /** Gives the body, and keeps none of it. */
  take(): Buffer {
    const [start, rest] = [this.#whole?.subarray(0, this.#copied), this.#parts.splice(0)];
    this.#whole = undefined;
    if (!start) return Buffer.concat(rest);
    return rest.length === 0 ? start : Buffer.concat([start, ...rest]);
  }
}
