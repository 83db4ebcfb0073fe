import { createHash, sign, verify, X509Certificate } from 'node:crypto';
import * as asn1 from 'asn1js';
import * as pki from 'pkijs';
import type { SigningKey } from './keys.js';

const DATA = '1.2.840.113549.1.7.1';
const SIGNED_DATA = '1.2.840.113549.1.7.2';
const CONTENT_TYPE = '1.2.840.113549.1.9.3';
const MESSAGE_DIGEST = '1.2.840.113549.1.9.4';
const RSA = '1.2.840.113549.1.1.1';
const DIGESTS: Readonly<Record<string, string>> = {
  sha1: '1.3.14.3.2.26',
  sha256: '2.16.840.1.101.3.4.2.1',
  sha384: '2.16.840.1.101.3.4.2.2',
  sha512: '2.16.840.1.101.3.4.2.3',
};
const MAX_BYTES = 65_536;
const MAX_CERTIFICATES = 10;

export const parseCertificate = ({ raw }: X509Certificate): pki.Certificate =>
  pki.Certificate.fromBER(new Uint8Array(raw));

/** A detached CMS SignedData in DER, with RSA PKCS#1 v1.5. */
export function signDetached(message: Uint8Array, hash: string, { key, certificate, chain }: SigningKey): Uint8Array {
  const { issuer, serialNumber } = parseCertificate(certificate);
  const digestAlgorithm = new pki.AlgorithmIdentifier({ algorithmId: DIGESTS[hash] });
  const digest = new Uint8Array(createHash(hash).update(message).digest());
  const attributes = [
    new pki.Attribute({ type: CONTENT_TYPE, values: [new asn1.ObjectIdentifier({ value: DATA })] }),
    new pki.Attribute({ type: MESSAGE_DIGEST, values: [new asn1.OctetString({ valueHex: digest })] }),
  ];
  const signedBytes = new asn1.Set({ value: attributes.map((attribute) => attribute.toSchema()) }).toBER();
  const signer = new pki.SignerInfo({
    version: 1,
    sid: new pki.IssuerAndSerialNumber({ issuer, serialNumber }),
    digestAlgorithm,
    signedAttrs: new pki.SignedAndUnsignedAttributes({ type: 0, attributes }),
    signatureAlgorithm: new pki.AlgorithmIdentifier({ algorithmId: RSA, algorithmParams: new asn1.Null() }),
    signature: new asn1.OctetString({ valueHex: new Uint8Array(sign(hash, new Uint8Array(signedBytes), key)) }),
  });
  const signedData = new pki.SignedData({
    version: 1,
    digestAlgorithms: [digestAlgorithm],
    encapContentInfo: new pki.EncapsulatedContentInfo({ eContentType: DATA }),
    certificates: chain.map(parseCertificate),
    signerInfos: [signer],
  });
  const content = signedData.toSchema() as asn1.Sequence;
  return new Uint8Array(new pki.ContentInfo({ contentType: SIGNED_DATA, content }).toSchema().toBER());
}

export interface CmsSigner {
  readonly certificate: X509Certificate;
  /** All the certificates that came with the signature. */
  readonly carried: readonly X509Certificate[];
}

function signerOf(cms: Uint8Array, message: Uint8Array, hash: string): CmsSigner | undefined {
  const info = pki.ContentInfo.fromBER(new Uint8Array(cms));
  const { signerInfos, certificates = [] } = new pki.SignedData({ schema: info.content });
  const [signer] = signerInfos;
  if (info.contentType !== SIGNED_DATA || signerInfos.length !== 1 || certificates.length > MAX_CERTIFICATES) return;
  if (!signer?.signedAttrs || signer.digestAlgorithm.algorithmId !== DIGESTS[hash]) return;
  const digest: unknown = signer.signedAttrs.attributes.find(({ type }) => type === MESSAGE_DIGEST)?.values[0];
  const expected = createHash(hash).update(message).digest();
  if (!(digest instanceof asn1.OctetString) || !expected.equals(digest.valueBlock.valueHexView)) return;

  const parsed = certificates.filter((each) => each instanceof pki.Certificate);
  const carried = parsed.map((each) => new X509Certificate(new Uint8Array(each.toSchema().toBER())));
  const id = signer.sid as pki.IssuerAndSerialNumber;
  const certificate =
    carried[parsed.findIndex((each) => each.issuer.isEqual(id.issuer) && each.serialNumber.isEqual(id.serialNumber))];
  if (certificate?.publicKey.asymmetricKeyType !== 'rsa') return;
  const signedBytes = new Uint8Array(signer.signedAttrs.encodedValue);
  const holds = verify(hash, signedBytes, certificate.publicKey, signer.signature.valueBlock.valueHexView);
  return holds ? { certificate, carried } : undefined;
}

/** Who signed the message, if `cms` is a sound signature of it. That says nothing yet of trust. */
export function verifyDetached(cms: Uint8Array, message: Uint8Array, hash: string): CmsSigner | undefined {
  try {
    return cms.length > MAX_BYTES ? undefined : signerOf(cms, message, hash);
  } catch {
    // The bytes come from the form, and each parser has errors of its own for malformed ones.
    return undefined;
  }
}
