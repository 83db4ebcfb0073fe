import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';

const PREFIX = 'lock-';
/** A socket's path may have about 100 bytes. */
const LONGEST_FOLDER = 80;

const codeOf = (error: unknown): unknown => (error as { code?: unknown }).code;

async function isHeld(socketPath: string): Promise<boolean> {
  const socket = net.connect(socketPath);
  try {
    await once(socket, 'connect');
    return true;
  } catch (error) {
    return codeOf(error) !== 'ECONNREFUSED' && codeOf(error) !== 'ENOENT';
  } finally {
    socket.destroy();
  }
}

/**
 * Claims a folder for this process, and gives the way to release it, or nothing if it is taken.
 * The lock is a listening socket, which the system
 * closes however the process ends; a process id would mean nothing to another container, or after a restart.
 * A lock that goes by its age, as proper-lockfile's does, would pass to a second host while this one is merely paused,
 * and two writers destroy a database.
 */
export async function lockFolder(folder: string): Promise<(() => void) | undefined> {
  const server = net.createServer((socket) => socket.destroy()).unref();
  if (process.platform === 'win32') {
    const digest = createHash('sha256').update(fs.realpathSync.native(folder)).digest('hex');
    try {
      await once(server.listen(`\\\\.\\pipe\\plugbay-${digest}`), 'listening');
      return () => server.close();
    } catch (error) {
      if (codeOf(error) === 'EADDRINUSE') return undefined;
      throw error;
    }
  }

  const own = PREFIX + randomBytes(6).toString('hex');
  const release = (): void => {
    server.close();
    fs.rmSync(path.join(folder, own), { force: true });
  };
  const short = Buffer.byteLength(folder) > LONGEST_FOLDER ? path.join(os.tmpdir(), `plugbay-${own}`) : folder;
  try {
    if (short !== folder) fs.symlinkSync(path.resolve(folder), short);
    // Each host listens before it looks for others, so of two that start together, at least one sees the other.
    await once(server.listen(path.join(short, own)), 'listening');
    for (const name of fs.readdirSync(folder).filter((each) => each.startsWith(PREFIX) && each !== own)) {
      if (await isHeld(path.join(short, name))) return void release();
      fs.rmSync(path.join(folder, name), { force: true });
    }
    return release;
  } catch (error) {
    release();
    throw error;
  } finally {
    if (short !== folder) fs.rmSync(short, { force: true });
  }
}
