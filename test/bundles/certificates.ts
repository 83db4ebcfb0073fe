import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

/** A new private CA, with a certificate for 127.0.0.1, one for another name and one for a client, as PEM text. */
export function makeCertificates(openssl) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'plugbay-test-'));
  const read = (file) => fs.readFileSync(path.join(folder, file), 'utf8');
  const make = (name, ...options) => {
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', `${name}.key`];
    const certificate = ['-x509', '-days', '2', '-subj', `/CN=${name}`, '-out', `${name}.pem`];
    execFileSync(openssl, ['req', ...key, ...certificate, ...options], { cwd: folder, stdio: 'pipe' });
    return { cert: read(`${name}.pem`), key: read(`${name}.key`) };
  };
  const signed = ['-CA', 'ca.pem', '-CAkey', 'ca.key', '-addext', 'basicConstraints=CA:FALSE'];
  try {
    return {
      ca: make('ca').cert,
      server: make('server', ...signed, '-addext', 'subjectAltName=IP:127.0.0.1'),
      misnamed: make('misnamed', ...signed, '-addext', 'subjectAltName=DNS:localhost'),
      client: make('client', ...signed),
    };
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}
