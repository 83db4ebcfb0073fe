import { createServer, type Socket } from 'node:net';
import { unescape } from 'node:querystring';
import type { ComponentContext, Logger } from 'plugbay/sdk';
import { listenOnLoopback } from './loopback.js';

const BASE = 'ou=staff,dc=example,dc=org';
const STAFF: Record<string, string>[] = [
  { uid: 'alice', cn: 'Alice Example', mail: 'alice@example.org', title: 'Engineer' },
  { uid: 'bob', cn: 'Bob Placeholder', mail: 'bob@example.org', title: 'Accountant' },
  { uid: 'zoe', cn: 'Zoë Example', mail: 'zoe@example.org', title: 'Designer' },
];

interface Directory {
  newConnection(socket: Socket): void;
}
interface Request {
  filter: { attribute: string; any?: string[] };
}
interface Response {
  send(entry: object): void;
  end(): void;
}

/** Understands what the sample asks: `(ATTRIBUTE=*)` and `(ATTRIBUTE=*text*)`. */
function matches(person: Record<string, string>, { attribute, any = [] }: Request['filter']): boolean {
  // ldapjs hands over a value with its bytes escaped, as in Zo\c3\ab.
  const plain = (text: string): string => unescape(text.replaceAll('%', '%25').replaceAll('\\', '%'));
  const value = person[attribute]?.toLowerCase();
  return value !== undefined && any.every((text) => value.includes(plain(text).toLowerCase()));
}

async function startDirectory(log: Logger): Promise<Directory> {
  const { default: ldap } = await import('ldapjs');
  const directory = ldap.createServer();
  directory.on('error', (error: Error) => log.warn(`The sample directory could not read a request: ${error.message}`));
  directory.search(BASE, (request: Request, response: Response) => {
    for (const person of STAFF.filter((each) => matches(each, request.filter))) {
      response.send({ dn: `uid=${person.uid},${BASE}`, attributes: { ...person } });
    }
    response.end();
  });
  // The published types lack this method.
  return directory as typeof directory & Directory;
}

/** Stands in for a company's LDAP directory. */
export default class StaffDirectory {
  url = '';

  async activate(context: ComponentContext): Promise<void> {
    // ldapjs is loaded by the first connection, which keeps the host's start quick.
    let directory: Promise<Directory> | undefined;
    const server = createServer((socket) => {
      directory ??= startDirectory(context.log);
      directory.then(
        (started) => started.newConnection(socket),
        (error: Error) => {
          context.log.error(`The sample directory could not start: ${error.message}`);
          socket.destroy();
        },
      );
    });
    this.url = `ldap://${await listenOnLoopback(server, context)}`;
  }
}
