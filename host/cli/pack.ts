import type { KeyObject } from 'node:crypto';
import fs from 'node:fs/promises';
import type { Command } from 'commander';
import type { Packed } from '../authoring/pack.js';

async function loadKey(file: string): Promise<KeyObject> {
  const { readPrivateKey } = await import('../framework/index.js');
  const { decodeText } = await import('../../sdk/index.js');
  const content = await fs.readFile(file).catch((error: NodeJS.ErrnoException) => {
    throw new Error(
      `${file}: the key cannot be read (${error.code}). Check the path, or make one with "plugbay keygen".`,
    );
  });
  const key = readPrivateKey(decodeText(content));
  if (key) return key;
  const remedy = 'Use the .key file that "plugbay keygen" writes.';
  throw new Error(`${file}: this is not an Ed25519 private key without a passphrase. ${remedy}`);
}

/** A bundle's folder as an archive, signed with the key in the file `sign` if that is given. */
export async function packFolder(folder: string, sign: string | undefined, forNpm = false): Promise<Packed> {
  const { packBundle } = await import('../authoring/pack.js');
  const privateKey = sign === undefined ? undefined : await loadKey(sign);
  const packed = await packBundle(folder, privateKey, forNpm);
  for (const key of packed.keysLeftOut) console.error(`Left out ${key}, which is a private key.`);
  for (const warning of packed.warnings) console.error(`Warning: ${warning}`);
  return packed;
}

async function pack(folder: string, options: { out?: string; sign?: string; npm?: boolean }): Promise<void> {
  if (options.npm && options.out !== undefined && !/\.tgz$/i.test(options.out))
    throw new Error(`--out is "${options.out}", and npm knows a package by its name. End it in .tgz.`);
  if (!options.npm && options.out !== undefined && !/\.(?:zip|jar)$/i.test(options.out)) {
    throw new Error(`--out is "${options.out}", and a host knows a zip by its name. End it in .zip or .jar.`);
  }
  const { writeAtomically } = await import('../framework/index.js');
  const { manifest, archive, files, leftToNode } = await packFolder(folder, options.sign, options.npm);
  const stem = `${manifest.name}-${manifest.version.text}`.replace(/^[@.]+/, '').replace(/[^\p{L}\p{N}_.+-]+/gu, '-');
  const out = options.out ?? `${stem}.${options.npm ? 'tgz' : 'zip'}`;
  await writeAtomically(out, archive).catch((error: NodeJS.ErrnoException) => {
    throw new Error(`${out}: the archive cannot be written (${error.code}). Give another place with --out.`);
  });
  for (const [name, reason] of leftToNode) console.log(`Left to Node, with what it depends on: "${name}" ${reason}.`);
  if (files.some((name) => name.endsWith('.node')))
    console.log(
      `Its native code was installed for ${process.platform} on ${process.arch}, so the host must run there too.`,
    );
  console.log(
    `Packed ${out}: ${files.length} files, ${Math.ceil(archive.length / 1024)} KB${options.sign === undefined ? '' : ', signed'}.`,
  );
}

export function register(program: Command): void {
  program
    .command('pack')
    .description('make an archive of a bundle, with the npm packages that it needs')
    .argument('<dir>', "the bundle's folder")
    .option('--out <file>', 'the archive to write (default: NAME-VERSION.zip)')
    .option('--npm', 'make NAME-VERSION.tgz instead, for "npm publish"')
    .option('--sign <key>', 'sign it with a private key from "plugbay keygen"')
    .action(pack);
}
