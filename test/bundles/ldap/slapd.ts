import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { writeFiles } from '../../support/folders.js';
import { findProgram, freePort } from '../../support/programs.js';
import { eventually } from '../../support/wait.js';

export const slapd = findProgram('slapd');
export const SUFFIX = 'o=example';
export const PEOPLE = `ou=people,${SUFFIX}`;

const line = (name, value) => `${name}:: ${Buffer.from(value).toString('base64')}\n`;

/** An LDIF record. An array gives an attribute several values. */
export const record = (dn, attributes) =>
  line('dn', dn) +
  Object.entries(attributes)
    .flatMap(([name, values]) => [values].flat().map((value) => line(name, value)))
    .join('');

/** A person under `PEOPLE`, whose password is `pw-UID`. */
export const person = (uid, cn, more = {}) =>
  record(`uid=${uid},${PEOPLE}`, {
    objectClass: 'inetOrgPerson',
    uid,
    cn,
    sn: 'Sample',
    userPassword: `pw-${uid}`,
    ...more,
  });

/** Starts OpenLDAP on loopback. Only bound users may read. With `tls`, it listens for ldaps too. */
export async function startDirectory({ records, global = '', database = '', tls }) {
  const home = fs.mkdtempSync(path.join(os.tmpdir(), 'plugbay-test-'));
  const schemas = ['core', 'cosine', 'inetorgperson'].map((name) => `include /etc/ldap/schema/${name}.schema`);
  const pems = tls ? { CACertificate: tls.ca, Certificate: tls.cert, CertificateKey: tls.key } : {};
  writeFiles(home, {
    ...pems,
    'db/.keep': '',
    'slapd.conf': [
      ...schemas,
      ...Object.keys(pems).map((name) => `TLS${name}File ${home}/${name}`),
      ...['modulepath /usr/lib/ldap', 'moduleload back_mdb', 'allow bind_anon_dn', global],
      ...['database mdb', `suffix "${SUFFIX}"`, `directory ${home}/db`, 'dbnosync', database],
      'access to * by users read by anonymous auth\n',
    ].join('\n'),
    'data.ldif': [
      record(SUFFIX, { objectClass: 'organization', o: 'example' }),
      record(PEOPLE, { objectClass: 'organizationalUnit', ou: 'people' }),
      ...records,
    ].join('\n'),
  });
  execFileSync(slapd, ['-T', 'add', '-q', '-f', `${home}/slapd.conf`, '-l', `${home}/data.ldif`], { stdio: 'pipe' });

  const [port, securePort] = await Promise.all([freePort(), freePort()]);
  const [url, secureUrl] = [`ldap://127.0.0.1:${port}`, `ldaps://127.0.0.1:${securePort}`];
  let server, exited;
  const start = async () => {
    const listeners = tls ? `${url} ${secureUrl}` : url;
    server = spawn(slapd, ['-d', '0', '-f', `${home}/slapd.conf`, '-h', listeners], { stdio: 'ignore' });
    exited = once(server, 'exit');
    await eventually(async () => {
      const socket = net.connect(tls ? securePort : port, '127.0.0.1');
      await once(socket, 'connect').finally(() => socket.destroy());
    });
  };
  const halt = () => (server.kill('SIGKILL'), exited);
  await start();
  return {
    url,
    port,
    secureUrl,
    restart: () => halt().then(start),
    stop: () => halt().then(() => fs.rmSync(home, { recursive: true, force: true })),
  };
}
