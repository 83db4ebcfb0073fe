import { createHash, createHmac, scrypt, timingSafeEqual } from 'node:crypto';
import type { ComponentContext } from 'plugbay/sdk';
import { asEntry, asList, asText, misconfigured, privateProperty } from '../configuration.js';
import type { ISignatureEngine, SignatureSubject, SignatureVerdict, SignerRequest } from '../engine.js';
import { quoted, refuse } from '../refusal.js';
import { answerNumbers, HASHES, hashOf } from '../signformat/parameters.js';

/** Part of the stored format. */
const SCRYPT = { N: 16_384, r: 8, p: 1 };

const hashed = (secret: string, hash: string): Buffer => createHash(hash).update(secret).digest();

async function proofOf({ parameters, message, salt }: SignatureSubject, secretHash: Buffer): Promise<Buffer> {
  const key = await new Promise<Buffer>((resolve, reject) =>
    scrypt(secretHash, salt, 32, SCRYPT, (error, derived) => (error ? reject(error) : resolve(derived))),
  );
  return createHmac(hashOf(parameters), key).update(message).digest();
}

/** A signer's name, and the hashes of their secret by algorithm. */
function readSecret(value: unknown, index: number): [string, Map<string, Buffer>] {
  const where = `.secrets[${index}]`;
  const entry = asEntry(where, value, ['signer', 'secret', ...HASHES]);
  const hashes = new Map<string, Buffer>();
  for (const hash of HASHES) {
    if (entry.secret !== undefined) hashes.set(hash, hashed(asText(`${where}.secret`, entry.secret), hash));
    if (entry[hash] === undefined) continue;
    const bytes = Buffer.from(asText(`${where}.${hash}`, entry[hash]), 'hex');
    if (bytes.length !== hashed('', hash).length)
      misconfigured(`${where}.${hash}`, `is no ${hash} hash. Give it in hex`);
    hashes.set(hash, bytes);
  }
  if (hashes.size === 0) misconfigured(where, 'has no secret. Give "secret", or its hash under a key such as "sha256"');
  return [asText(`${where}.signer`, entry.signer), hashes];
}

/** HMAC-ClickWrap. */
export class HmacEngine implements ISignatureEngine {
  #secrets: ReturnType<typeof readSecret>[] = [];

  activate(context: ComponentContext): void {
    this.#secrets = asList(privateProperty(context, 'secrets')).map(readSecret);
  }

  identify({ parameters, answers }: SignerRequest): string {
    const answer = (number: number): string =>
      answers.find((each) => each.number === number)?.text.trim() ||
      refuse(`answer${number} names the signer (HMACsigner), and is empty. Give it in "answers".`);
    return answerNumbers(parameters.HMACsigner).map(answer).join(', ');
  }

  sign(request: SignatureSubject): Promise<Buffer> {
    const secret = request.secret ?? refuse('HMAC-ClickWrap needs a secret. Give the answers that HMACSecret names.');
    return proofOf(request, hashed(secret, hashOf(request.parameters)));
  }

  async verify(request: SignatureSubject & { proof: Uint8Array }): Promise<SignatureVerdict> {
    const { signer, secret, proof } = request;
    const hash = hashOf(request.parameters);
    const isSupplied = secret !== undefined;
    const candidates = isSupplied
      ? [hashed(secret, hash)]
      : this.#secrets.flatMap(([name, hashes]) => (name === signer && hashes.get(hash)) || []);
    if (candidates.length === 0) {
      const reason = `The server holds no secret for ${quoted(signer)} that suits ${hash}. Give "secret", or configure ".secrets".`;
      return { result: 'unsupported', reason };
    }
    const source = isSupplied ? 'the secret that the caller supplied' : "the signer's secret as the server holds it";
    for (const candidate of candidates) {
      const expected = await proofOf(request, candidate);
      if (expected.length !== proof.length || !timingSafeEqual(expected, proof)) continue;
      const limit = isSupplied ? ', which does not prove who signed' : '';
      return { result: 'valid', authenticated: !isSupplied, reason: `It matches ${source}${limit}.` };
    }
    return { result: 'invalid', reason: `It does not match ${source}.` };
  }
}
