import { generateKeyPairSync } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import type { Command } from 'commander';

async function keygen(name: string): Promise<void> {
  const { fingerprintOf } = await import('../framework/index.js');
  const stem = name.replace(/\.(?:key|pub)$/, '');
  const [privateFile, publicFile] = [`${stem}.key`, `${stem}.pub`];
  const taken = [privateFile, publicFile].find((file) => fs.existsSync(file));
  if (taken !== undefined)
    throw new Error(`${taken} already exists, and a key is never overwritten. Give another name.`);

  const { privateKey, publicKey } = generateKeyPairSync('ed25519');
  fs.mkdirSync(path.dirname(stem), { recursive: true });
  fs.writeFileSync(privateFile, privateKey.export({ type: 'pkcs8', format: 'pem' }), { flag: 'wx', mode: 0o600 });
  fs.writeFileSync(publicFile, publicKey.export({ type: 'spki', format: 'pem' }), { flag: 'wx' });
  console.log(`Made the key ${fingerprintOf(publicKey)}.`);
  console.log(`${privateFile} is secret. Sign with it: plugbay pack DIR --sign ${privateFile}`);
  console.log(`${publicFile} is for the host's configuration: trustedKeys: [${publicFile}]`);
}

export function register(program: Command): void {
  program
    .command('keygen')
    .description('make a key pair for signing bundles')
    .argument('[name]', 'writes NAME.key, which is secret, and NAME.pub', 'plugbay')
    .action(keygen);
}
