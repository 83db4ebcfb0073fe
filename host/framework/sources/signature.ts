import { createPrivateKey, createPublicKey, sign, verify, type KeyObject } from 'node:crypto';
import { sha256 } from './content-hash.js';

export const SIGNATURE_FILE = 'META-INF/PLUGBAY.SIG';

/** The signature file. Releases must go on accepting every format that was ever written. */
interface Signature {
  readonly format: number;
  /** The signer's fingerprint, for messages only. */
  readonly key: string;
  /** The signer's public key as PEM text. It tells one signer from another, and says nothing of trust. */
  readonly publicKey?: string;
  /** The SHA-256 of every other file, by path. */
  readonly files: Readonly<Record<string, string>>;
  readonly signature: string;
}

type Files = ReadonlyMap<string, Uint8Array>;

const FORMAT = 1;
const SIGN_AGAIN = 'Sign it with "plugbay pack --sign KEY"';

const byName = ([a]: [string, unknown], [b]: [string, unknown]): number => (a < b ? -1 : 1);

function signedBytes(digests: Signature['files']): Buffer {
  return Buffer.from(`plugbay bundle signature ${FORMAT}\n${JSON.stringify(Object.entries(digests).sort(byName))}`);
}

export function fingerprintOf(publicKey: KeyObject): string {
  return sha256(publicKey.export({ type: 'spki', format: 'der' })).slice(0, 16);
}

function readKey(read: () => KeyObject): KeyObject | undefined {
  try {
    const key = read();
    return key.asymmetricKeyType === 'ed25519' ? key : undefined;
  } catch {
    return undefined;
  }
}

/** Undefined unless `pem` is an Ed25519 private key without a passphrase. */
export const readPrivateKey = (pem: string): KeyObject | undefined => readKey(() => createPrivateKey(pem));

/** The content of the signature file for `files`. The same files and key give the same bytes. */
export function signFiles(files: Files, privateKey: KeyObject): Uint8Array {
  const covered = [...files].filter(([name]) => name !== SIGNATURE_FILE).sort(byName);
  const digests = Object.fromEntries(covered.map(([name, content]) => [name, sha256(content)]));
  const signature: Signature = {
    format: FORMAT,
    key: fingerprintOf(createPublicKey(privateKey)),
    publicKey: createPublicKey(privateKey).export({ type: 'spki', format: 'pem' }).toString(),
    files: digests,
    signature: sign(null, signedBytes(digests), privateKey).toString('base64'),
  };
  return Buffer.from(`${JSON.stringify(signature, null, 2)}\n`);
}

function readSignature(content: Uint8Array): Signature {
  let written: Partial<Signature> | null = null;
  try {
    written = JSON.parse(Buffer.from(content).toString()) as Partial<Signature> | null;
  } catch {
    // Reported below, like any other damage.
  }
  if (typeof written?.format === 'number' && written.format > FORMAT) {
    throw new Error(`its signature has format ${written.format}, which is newer than this host. Upgrade Plugbay.`);
  }
  const { format, key, publicKey, files, signature } = written ?? {};
  if (
    format !== FORMAT ||
    typeof key !== 'string' ||
    typeof signature !== 'string' ||
    typeof files !== 'object' ||
    !files
  ) {
    throw new Error(`its signature, ${SIGNATURE_FILE}, is damaged. ${SIGN_AGAIN} again.`);
  }
  return { format, key, publicKey, files, signature };
}

/** Throws, with the cause, unless one of `trustedKeys` signed exactly these files. `setting` lists them. */
export function verifyFiles(files: Files, trustedKeys: readonly string[], setting = 'trustedKeys'): void {
  const content = files.get(SIGNATURE_FILE);
  if (content === undefined) throw new Error(`it is not signed, and ${setting} is set. ${SIGN_AGAIN}.`);
  const { key, files: digests, signature } = readSignature(content);
  const keys = trustedKeys.flatMap((pem) => readKey(() => createPublicKey(pem)) ?? []);
  if (!keys.some((each) => verify(null, signedBytes(digests), each, Buffer.from(signature, 'base64')))) {
    const unusable = keys.length < trustedKeys.length ? ` One of ${setting} is not an Ed25519 public key.` : '';
    throw new Error(
      keys.some((each) => fingerprintOf(each) === key)
        ? `its signature was altered after signing. ${SIGN_AGAIN} again.`
        : `it is signed by the key ${key.slice(0, 16)}, which is not trusted. Add that public key to ${setting}, or sign with one that is there.${unusable}`,
    );
  }
  const altered = (name: string, how: string): Error =>
    new Error(`"${name}" was ${how} after signing. ${SIGN_AGAIN} again.`);
  for (const [name, bytes] of files) {
    if (name === SIGNATURE_FILE) continue;
    if (!Object.hasOwn(digests, name)) throw altered(name, 'added');
    if (digests[name] !== sha256(bytes)) throw altered(name, 'changed');
  }
  const missing = Object.keys(digests).find((name) => !files.has(name));
  if (missing !== undefined) throw altered(missing, 'removed');
}

/**
 * The SHA-256 of the key that signed these files: one of `knownKeys`, or the one that the signature holds. There is
 * none if they are not signed, or if the key is unknown. It throws if they are not as they were signed.
 */
export function checkSigner(files: Files, knownKeys: readonly string[] = []): string | undefined {
  const content = files.get(SIGNATURE_FILE);
  if (!content) return undefined;
  const { key, publicKey } = readSignature(content);
  const keys = [...knownKeys, publicKey ?? ''].map((pem) => ({ pem, read: readKey(() => createPublicKey(pem)) }));
  const { pem = '', read } = keys.find((each) => each.read && fingerprintOf(each.read) === key) ?? {};
  if (!read) return undefined;
  verifyFiles(files, [pem]);
  return sha256(read.export({ type: 'spki', format: 'der' }));
}

/** The same, but files that were altered have no signer. */
export function signerOf(files: Files, knownKeys: readonly string[] = []): string | undefined {
  try {
    return checkSigner(files, knownKeys);
  } catch {
    return undefined;
  }
}
