import {
  ServiceError,
  textInput,
  type ComponentContext,
  type ICredentialStore,
  type IServiceDescription,
  type IServiceDescriptionBuilderFactory,
  type IServiceDescriptionRegistry,
  type IServiceMapping,
  type IServiceTransport,
  type ServiceCall,
  type ServiceResult,
  type TransportMetadata,
} from 'plugbay/sdk';
import { deliver } from './delivery.js';
import { sendFailure } from './failures.js';
import { isMailUrl, readConnection, type MailServer } from './mail-server.js';
import { MESSAGE_PARAMETERS, messageOf } from './message.js';
import { Pool } from './pool.js';
import { Session } from './session.js';

/** The connection, and the group, of `mail_send`. */
const MAIL = 'mail';

const readsRejected = ({ source = '', mappings }: IServiceMapping): boolean =>
  source.trim().endsWith(':rejected') || mappings.some(readsRejected);

/** Whether a service's caller can see who was refused. */
const givesRejected = ({ outbound: { mapping, parameters } }: IServiceDescription): boolean =>
  mapping ? readsRejected(mapping) : parameters.some(({ id }) => id === 'rejected');

/** `MailServiceTransport`: sends one message over a connection. It lists `mail_send` while the connection `mail` is set. */
export default class MailTransport implements IServiceTransport {
  /** These three are set by the host. */
  store!: ICredentialStore;
  registry!: IServiceDescriptionRegistry;
  builders!: IServiceDescriptionBuilderFactory;
  /** By their settings. A service may still run with an entry that the configuration has replaced. */
  readonly #pools = new Map<string, { readonly name: string; readonly pool: Pool }>();

  async activate(context: ComponentContext): Promise<void> {
    context.onDispose(this.store.onChange(() => this.#closeReplaced()));
    context.onDispose(this.store.onChange(() => this.#register(context)));
    await this.#register(context);
  }

  deactivate(): void {
    for (const { pool } of this.#pools.values()) pool.close();
  }

  getId(): string {
    return 'MailServiceTransport';
  }

  getMetadata(): TransportMetadata {
    return {
      fixedParameters: ['connection'],
      connectionParameters: { connection: MAIL },
      parameters: ['connection', ...MESSAGE_PARAMETERS],
    };
  }

  async run(call: ServiceCall): Promise<ServiceResult> {
    const name = textInput(call.parameters, 'connection').trim() || MAIL;
    const connection = readConnection(name, this.store.getConnection(name));
    const { origin } = connection.server;
    // Before any wait, so that a change of the configuration closes this pool only when the call is done with it.
    const pool = this.#poolOf(name, connection.server);
    const release = pool.hold();
    try {
      const message = await messageOf(call.parameters, name, connection);
      await call.checkAddress(origin);
      const rejected = await pool
        .use(call.signal, (session) => deliver(session, message, origin, call.signal))
        .catch((error: unknown) => {
          throw sendFailure(error, name, origin);
        });
      call.trace('smtp', `${origin} took ${message.bytes.length} bytes, and refused ${rejected.length} recipients`);
      if (rejected.length > 0 && !givesRejected(call.description)) {
        const cause = `refused ${rejected.length} of the ${message.envelope.to.length} recipients, and the others get the message.`;
        const remedy = 'To learn which, give the service the output "rejected".';
        throw new ServiceError('INCOMPLETE', `${origin} ${cause} ${remedy}`, { mayHaveChanged: true });
      }
      return {
        parameters: { messageId: message.id, rejected: rejected.map((address) => ({ address })) },
        mayHaveChanged: true,
      };
    } finally {
      release();
    }
  }

  async testConnection(name: string, call: ServiceCall): Promise<boolean> {
    const entry = this.store.getConnection(name);
    if (!isMailUrl(entry?.url)) return false;
    const { server } = readConnection(name, entry);
    await call.checkAddress(server.origin);
    const session = new Session();
    try {
      await session.open(server, call.signal);
    } catch (error) {
      throw sendFailure(error, name, server.origin);
    } finally {
      session.close();
    }
    return true;
  }

  #poolOf(name: string, server: MailServer): Pool {
    const key = JSON.stringify([name, server]);
    const pool = this.#pools.get(key)?.pool ?? new Pool(server);
    this.#pools.set(key, { name, pool });
    return pool;
  }

  #closeReplaced(): void {
    for (const [key, { name, pool }] of this.#pools) {
      try {
        if (key === JSON.stringify([name, readConnection(name, this.store.getConnection(name)).server])) continue;
      } catch {
        // The connection is gone, or has become wrong.
      }
      this.#pools.delete(key);
      pool.close();
    }
  }

  #register({ files }: ComponentContext): Promise<void> {
    const entry = this.store.getConnection(MAIL);
    if (!isMailUrl(entry?.url)) return this.registry.delete(MAIL);
    let unavailable: string | undefined;
    try {
      readConnection(MAIL, entry);
    } catch (error) {
      unavailable = (error as Error).message;
    }
    const send = { ...this.builders.newDescriptionBuilder().parse(files.read('send.xml')), location: undefined };
    return this.registry.set(MAIL, { group: { id: MAIL, name: 'Mail' }, descriptions: [send], unavailable });
  }
}
