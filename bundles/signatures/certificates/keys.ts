import { createPrivateKey, X509Certificate, type KeyObject } from 'node:crypto';
import { asEntry, asList, asText, misconfigured } from '../configuration.js';
import type { SignerRequest } from '../engine.js';
import { refuse } from '../refusal.js';

export interface SigningKey {
  readonly key: KeyObject;
  readonly certificate: X509Certificate;
  /** The certificate, then any that lead from it to an anchor. */
  readonly chain: readonly X509Certificate[];
  readonly users: readonly string[];
  readonly groups: readonly string[];
}

export const nameOf = ({ subject, subjectAltName }: X509Certificate): string =>
  (subject || (subjectAltName ?? '')).split('\n').reverse().join(', ').trim();

export const isInDate = ({ validFrom, validTo }: X509Certificate): boolean =>
  Date.parse(validFrom) <= Date.now() && Date.now() <= Date.parse(validTo);

export const mayUse = ({ users, groups }: SigningKey, user: SignerRequest['user']): boolean =>
  users.includes(user.id) || groups.some((group) => user.groups.includes(group));

export function checkInDate({ certificate }: SigningKey): void {
  if (isInDate(certificate)) return;
  refuse(
    `The certificate of ${nameOf(certificate)} is valid only from ${certificate.validFrom} to ${certificate.validTo}. ` +
      'Ask the operator to renew it.',
  );
}

/** Reads PEM text, or a list of such texts. Each may hold several certificates. */
export function readCertificates(where: string, value: unknown): X509Certificate[] {
  return asList(value).flatMap((text) => {
    const blocks = asText(where, text).match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g);
    try {
      return (blocks ?? ['']).map((block) => new X509Certificate(block));
    } catch {
      return misconfigured(where, 'is not a certificate in PEM. Give its text, as with "${file:ca.pem}"');
    }
  });
}

function readPrivateKey(where: string, key: string, passphrase: string): KeyObject {
  try {
    return createPrivateKey({ key, passphrase });
  } catch {
    return misconfigured(
      where,
      'is not a private key in PEM, or needs another "passphrase". Give its text, as with "${file:ada.key}"',
    );
  }
}

export function readSigningKey(where: string, value: unknown): SigningKey {
  const entry = asEntry(where, value, ['users', 'groups', 'key', 'passphrase', 'certificate']);
  const text = (name: string): string => asText(`${where}.${name}`, entry[name]);
  const names = (name: string): string[] => asList(entry[name]).map((each) => asText(`${where}.${name}`, each));
  const [users, groups] = [names('users'), names('groups')];
  if (users.length + groups.length === 0) misconfigured(where, 'is for nobody. Give it "users" or "groups"');

  const key = readPrivateKey(`${where}.key`, text('key'), entry.passphrase === undefined ? '' : text('passphrase'));
  if (key.asymmetricKeyType !== 'rsa')
    misconfigured(`${where}.key`, `is of type ${key.asymmetricKeyType}. Give an RSA key`);
  const given = readCertificates(`${where}.certificate`, entry.certificate);
  const certificate =
    given.find((each) => each.checkPrivateKey(key)) ??
    misconfigured(`${where}.certificate`, 'is missing or is for another key. Give the one issued for this key');
  return { key, certificate, chain: [certificate, ...given.filter((each) => each !== certificate)], users, groups };
}
