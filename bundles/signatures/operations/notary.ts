import type { X509Certificate } from 'node:crypto';
import type { ComponentContext, IUser } from 'plugbay/sdk';
import {
  checkInDate,
  mayUse,
  nameOf,
  readCertificates,
  readSigningKey,
  type SigningKey,
} from '../certificates/keys.js';
import { privateProperty } from '../configuration.js';
import type { SignatureVerdict } from '../engine.js';
import { notaryMessageOf, type Notarization, type SignatureRecord } from '../form/record.js';
import { quoted, refuse } from '../refusal.js';

const HASH = 'sha256';

/** The server's own key, and the certificates whose word for a signer it takes. */
export class Notary {
  readonly #key?: SigningKey;
  readonly #anchors: X509Certificate[];
  readonly #recognised: X509Certificate[];

  constructor(context: ComponentContext) {
    const entry = privateProperty(context, 'notary');
    this.#key = entry === undefined ? undefined : readSigningKey('.notary', entry);
    this.#anchors = readCertificates('trustAnchors', context.properties.trustAnchors);
    this.#recognised = readCertificates('notaryCertificates', context.properties.notaryCertificates);
    if (this.#key) this.#recognised.push(this.#key.certificate);
  }

  /** Refuses a user who may not notarize; else gives the means to. */
  sealFor(user: IUser): (record: SignatureRecord) => Promise<Notarization> {
    const key = this.#key;
    if (!key || !mayUse(key, user)) {
      refuse(
        `The user ${quoted(user.id)} may not notarize. ` +
          'Ask the operator to name them under ".notary" of the component plugbay.signatures.',
      );
    }
    checkInDate(key);
    return async (record) => {
      const { signDetached } = await import('../certificates/cms.js');
      const act = { user: user.id, time: new Date().toISOString() };
      return { ...act, proof: Buffer.from(signDetached(notaryMessageOf(record, act), HASH, key)).toString('base64') };
    };
  }

  async verify(record: SignatureRecord, notarization: Notarization): Promise<SignatureVerdict> {
    const { verifyDetached } = await import('../certificates/cms.js');
    const { checkTrust } = await import('../certificates/trust.js');
    const found = verifyDetached(
      Buffer.from(notarization.proof, 'base64'),
      notaryMessageOf(record, notarization),
      HASH,
    );
    if (!found) return { result: 'invalid', reason: "The notary's CMS signature does not match." };
    const { trusted, reason } = checkTrust(found, this.#anchors);
    // A trusted certificate shows who its holder is, not that they may vouch for others.
    const isNotary = this.#recognised.some(({ raw }) => raw.equals(found.certificate.raw));
    const standing = isNotary ? '' : ', who is not among the notaryCertificates';
    return {
      result: 'valid',
      authenticated: trusted && isNotary,
      trusted,
      reason: `It was notarized by ${nameOf(found.certificate)}${standing}. ${reason}`,
    };
  }
}
