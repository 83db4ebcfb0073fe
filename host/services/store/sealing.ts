import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { memo } from '../../async/memo.js';

const [NONCE_BYTES, TAG_BYTES] = [12, 16];
/** How long a key counts as lacking after a text that needs it was last met. */
const LACK_MS = 3_600_000;

interface Key {
  /** It starts each text that the key has sealed. */
  readonly mark: string;
  readonly bytes: Buffer;
}

/** Encrypts with AES-256-GCM. The first secret seals, and all open. A text opens only for the place that it was sealed for. */
export class Sealing {
  readonly #keys = new Map<string, Key>();
  /** The last text that no secret was there for. */
  #lack?: { readonly mark: string; readonly until: number };

  constructor(
    private readonly secrets: () => readonly string[],
    private readonly onLack: () => void,
  ) {}

  get lacksKey(): boolean {
    return this.#lack !== undefined && performance.now() < this.#lack.until && !this.marks.includes(this.#lack.mark);
  }

  /** What the texts start with that each secret has sealed. */
  get marks(): string[] {
    return this.#all().map(({ mark }) => mark);
  }

  seal(text: string, place: string): string {
    const [{ mark, bytes }, nonce] = [this.#all()[0] as Key, randomBytes(NONCE_BYTES)];
    const cipher = createCipheriv('aes-256-gcm', bytes, nonce).setAAD(Buffer.from(place));
    const content = [cipher.update(text), cipher.final()];
    return mark + Buffer.concat([nonce, cipher.getAuthTag(), ...content]).toString('base64');
  }

  /** Gives nothing if its secret is gone, or it was altered. */
  open(sealed: string, place: string): string | undefined {
    const key = this.#all().find(({ mark }) => sealed.startsWith(mark));
    if (!key) {
      const isNews = !this.lacksKey;
      this.#lack = { mark: sealed.slice(0, sealed.indexOf('.') + 1), until: performance.now() + LACK_MS };
      if (isNews) this.onLack();
      return undefined;
    }
    const bytes = Buffer.from(sealed.slice(key.mark.length), 'base64');
    try {
      const decipher = createDecipheriv('aes-256-gcm', key.bytes, bytes.subarray(0, NONCE_BYTES), {
        authTagLength: TAG_BYTES,
      });
      decipher.setAAD(Buffer.from(place)).setAuthTag(bytes.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES));
      return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES + TAG_BYTES)), decipher.final()]).toString();
    } catch {
      return undefined;
    }
  }

  #all(): Key[] {
    return this.secrets().map((secret) =>
      memo(this.#keys, secret, () => {
        const derived = Buffer.from(hkdfSync('sha256', secret, '', 'plugbay store v1', 36));
        return { mark: `${derived.subarray(32).toString('hex')}.`, bytes: derived.subarray(0, 32) };
      }),
    );
  }
}
