import { createCipheriv, createDecipheriv, createHash, hkdfSync, randomBytes } from 'node:crypto';
import type { IUser } from '../../../sdk/index.js';
import type { Config } from '../../config/config.js';

/** The name and password that a caller gave. */
export interface Supplied {
  readonly username: string;
  readonly password: string;
}

/** A cookie to set; an empty value removes it. */
export interface RealmCookie {
  readonly name: string;
  readonly value: string;
}

export const COOKIE_PREFIX = 'plugbay-realm-';
const FORMAT = 'v1';
const LIFETIME_MS = 8 * 60 * 60 * 1000;
const [NONCE_BYTES, TAG_BYTES] = [12, 16];

const nameFor = (realm: string): string =>
  COOKIE_PREFIX + createHash('sha256').update(realm).digest('hex').slice(0, 16);
/** Authenticated with the content, so a cookie is of no use to another user or in another realm. */
const ownerOf = (realm: string, user: IUser): Buffer =>
  Buffer.from(JSON.stringify([FORMAT, realm, user.id, user.anonymous]));

/** Keeps a caller's credentials in the caller's own cookie, sealed with AES-256-GCM, so that replicas share nothing. */
export class RealmCookies {
  private readonly fallbackSecret = randomBytes(32).toString('hex');

  constructor(private readonly config: () => Config) {}

  seal(realm: string, user: IUser, { username, password }: Supplied): RealmCookie {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.keys()[0] as Buffer, nonce).setAAD(ownerOf(realm, user));
    const sealed = Buffer.concat([
      cipher.update(JSON.stringify([username, password, Date.now() + LIFETIME_MS])),
      cipher.final(),
    ]);
    return {
      name: nameFor(realm),
      value: `${FORMAT}.${Buffer.concat([nonce, cipher.getAuthTag(), sealed]).toString('base64url')}`,
    };
  }

  open(realm: string, user: IUser, cookies: Readonly<Record<string, string>>): Supplied | undefined {
    if (Object.keys(cookies).length === 0) return undefined;
    const [format, content = ''] = cookies[nameFor(realm)]?.split('.') ?? [];
    const bytes = Buffer.from(content, 'base64url');
    for (const key of format === FORMAT ? this.keys() : []) {
      try {
        const decipher = createDecipheriv('aes-256-gcm', key, bytes.subarray(0, NONCE_BYTES), {
          authTagLength: TAG_BYTES,
        });
        decipher.setAAD(ownerOf(realm, user)).setAuthTag(bytes.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES));
        const text = Buffer.concat([
          decipher.update(bytes.subarray(NONCE_BYTES + TAG_BYTES)),
          decipher.final(),
        ]).toString();
        const [username, password, expiry] = JSON.parse(text) as [string, string, number];
        return Date.now() < expiry ? { username, password } : undefined;
      } catch {
        // Sealed with another key, or altered.
      }
    }
    return undefined;
  }

  removal(realm: string): RealmCookie {
    return { name: nameFor(realm), value: '' };
  }

  private keys(): Buffer[] {
    const { cookieSecrets } = this.config().data.server;
    const secrets = cookieSecrets.length > 0 ? cookieSecrets : [this.fallbackSecret];
    return secrets.map((secret) => Buffer.from(hkdfSync('sha256', secret, '', `plugbay realm cookie ${FORMAT}`, 32)));
  }
}
