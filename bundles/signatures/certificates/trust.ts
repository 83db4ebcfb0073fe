import type { X509Certificate } from 'node:crypto';
import * as asn1 from 'asn1js';
import * as pki from 'pkijs';
import { parseCertificate, type CmsSigner } from './cms.js';
import { isInDate, nameOf } from './keys.js';

const KEY_USAGE = '2.5.29.15';
const BASIC_CONSTRAINTS = '2.5.29.19';
const NAME_CONSTRAINTS = '2.5.29.30';
const EXTENDED_KEY_USAGE = '2.5.29.37';
/** With alternative names and policies, which restrict nothing here. */
const UNDERSTOOD = [KEY_USAGE, BASIC_CONSTRAINTS, EXTENDED_KEY_USAGE, '2.5.29.17', '2.5.29.32'];
/** Any purpose, client authentication, e-mail, and document signing as the IETF, Microsoft and Adobe number it. */
const PERSONAL_PURPOSES = [
  '2.5.29.37.0',
  '1.3.6.1.5.5.7.3.2',
  '1.3.6.1.5.5.7.3.4',
  '1.3.6.1.5.5.7.3.36',
  '1.3.6.1.4.1.311.10.3.12',
  '1.2.840.113583.1.1.5',
];
/** The bits digitalSignature and nonRepudiation. */
const SIGNING = 0xc0;

/** What is wrong with a certificate that has `below` others under it in the chain. */
function flawOf(certificate: X509Certificate, below: number): string | undefined {
  if (!isInDate(certificate)) return `is valid only from ${certificate.validFrom} to ${certificate.validTo}`;
  const { extensions = [] } = parseCertificate(certificate);
  const valueOf = (id: string): unknown => extensions.find(({ extnID }) => extnID === id)?.parsedValue;
  const unread = extensions.find(
    ({ extnID, critical }) => extnID === NAME_CONSTRAINTS || (critical && !UNDERSTOOD.includes(extnID)),
  );
  if (unread) return `has a restriction that is not checked here (extension ${unread.extnID})`;
  if (below === 0) {
    const [usage, purposes] = [valueOf(KEY_USAGE), valueOf(EXTENDED_KEY_USAGE)];
    const signs = !(usage instanceof asn1.BitString) || ((usage.valueBlock.valueHexView[0] ?? 0) & SIGNING) !== 0;
    const suits =
      !(purposes instanceof pki.ExtKeyUsage) || purposes.keyPurposes.some((id) => PERSONAL_PURPOSES.includes(id));
    return signs && suits ? undefined : 'has a key usage that does not allow signing';
  }
  const constraints = valueOf(BASIC_CONSTRAINTS);
  if (!certificate.ca || !(constraints instanceof pki.BasicConstraints)) return 'may not issue certificates';
  const { pathLenConstraint: limit } = constraints;
  return typeof limit === 'number' && below - 1 > limit ? 'does not allow so long a chain' : undefined;
}

const issued = (issuer: X509Certificate, certificate: X509Certificate): boolean =>
  certificate.checkIssued(issuer) && certificate.verify(issuer.publicKey);

/** Why the signer's certificate is not trusted today, if it is not. The search is by breadth, so it ends. */
function distrust({ certificate, carried }: CmsSigner, anchors: readonly X509Certificate[]): string | undefined {
  const reached = new Map([[certificate, 0]]);
  let firstFlaw: string | undefined;
  for (const [each, below] of reached) {
    const flaw = flawOf(each, below);
    if (flaw) {
      firstFlaw ??= `the certificate of ${nameOf(each)} ${flaw}`;
      continue;
    }
    if (anchors.some(({ raw }) => raw.equals(each.raw))) return undefined;
    for (const issuer of [...anchors, ...carried]) {
      if (!reached.has(issuer) && issued(issuer, each)) reached.set(issuer, below + 1);
    }
  }
  return firstFlaw ?? 'no chain leads from it to one of the trustAnchors';
}

/** XFDL's `Basic` verifier: the chain, the dates and the key usage, offline. */
export function checkTrust(
  signer: CmsSigner,
  anchors: readonly X509Certificate[],
): { trusted: boolean; reason: string } {
  const why = distrust(signer, anchors);
  const reason = why ? `The certificate is not trusted: ${why}.` : 'The certificate is trusted.';
  return { trusted: !why, reason: `${reason} Revocation is unchecked.` };
}
