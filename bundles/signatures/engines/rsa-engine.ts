import type { X509Certificate } from 'node:crypto';
import type { ComponentContext } from 'plugbay/sdk';
import {
  checkInDate,
  mayUse,
  nameOf,
  readCertificates,
  readSigningKey,
  type SigningKey,
} from '../certificates/keys.js';
import { asList, privateProperty } from '../configuration.js';
import type { ISignatureEngine, SignatureSubject, SignatureVerdict, SignerRequest } from '../engine.js';
import { quoted, refuse } from '../refusal.js';
import { hashOf } from '../signformat/parameters.js';

/** Generic RSA, CryptoAPI and Netscape, which on a server differ only in their parameters. */
export class RsaEngine implements ISignatureEngine {
  #keys: SigningKey[] = [];
  #anchors: X509Certificate[] = [];

  activate(context: ComponentContext): void {
    this.#keys = asList(privateProperty(context, 'keys')).map((entry, at) => readSigningKey(`.keys[${at}]`, entry));
    this.#anchors = readCertificates('trustAnchors', context.properties.trustAnchors);
  }

  identify(request: SignerRequest): string {
    const { engine, hashalg, csptype = 'rsa_full' } = request.parameters;
    if (hashalg === 'md5') refuse(`${engine} does not sign with hashalg=md5, which is broken. Use sha256.`);
    if (!csptype.startsWith('rsa_'))
      refuse(`${engine} has only RSA keys, so csptype=${csptype} is refused. Use rsa_full.`);
    return nameOf(this.#keyFor(request).certificate);
  }

  async sign(request: SignerRequest & SignatureSubject): Promise<Uint8Array> {
    const { signDetached } = await import('../certificates/cms.js');
    return signDetached(request.message, hashOf(request.parameters), this.#keyFor(request));
  }

  async verify({
    parameters,
    signer,
    message,
    proof,
  }: SignatureSubject & { proof: Uint8Array }): Promise<SignatureVerdict> {
    const { verifyDetached } = await import('../certificates/cms.js');
    const { checkTrust } = await import('../certificates/trust.js');
    const found = verifyDetached(proof, message, hashOf(parameters));
    if (!found) return { result: 'invalid', reason: 'Its CMS signature does not match.' };
    const holder = nameOf(found.certificate);
    if (holder !== signer) return { result: 'invalid', reason: `It was made by ${quoted(holder)}, not by its signer.` };
    const { trusted, reason } = checkTrust(found, this.#anchors);
    return { result: 'valid', authenticated: trusted, trusted, reason: `The CMS signature matches. ${reason}` };
  }

  #keyFor({ user, parameters }: SignerRequest): SigningKey {
    const key =
      this.#keys.find((each) => each.users.includes(user.id)) ??
      this.#keys.find((each) => mayUse(each, user)) ??
      refuse(
        `${parameters.engine} has no signing key for the user ${quoted(user.id)}. ` +
          'Ask the operator to add one to ".keys" of the component plugbay.signatures.',
      );
    checkInDate(key);
    return key;
  }
}
