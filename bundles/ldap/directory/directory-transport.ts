import {
  ServiceError,
  textInput,
  type ComponentContext,
  type ICredentialStore,
  type IServiceDescriptionRegistry,
  type IServiceTransport,
  type Row,
  type ServiceCall,
  type ServiceResult,
} from 'plugbay/sdk';
import { LoginRefused } from '../failures.js';
import type { LdapTransport } from '../ldap-transport.js';
import { directoryDescriptions, TRANSPORT_ID } from './descriptions.js';
import { Directory } from './directory.js';
import { isLdapUrl, readDirectory } from './directory-settings.js';

/** The name of the connection, and of the group. */
const DIRECTORY = 'directory';

const OPERATIONS = new Map<string, (directory: Directory, input: (name: string) => string) => Promise<Row>>([
  ['directory_getUser', (directory, input) => directory.getUser(input('user'))],
  ['directory_searchUsers', (directory, input) => directory.searchUsers(input('text'), input('attribute'))],
  ['directory_getRelatedUsers', (directory, input) => directory.getRelatedUsers(input('user'), input('relation'))],
  ['directory_getGroup', (directory, input) => directory.getGroup(input('group'))],
  ['directory_isUserInGroup', (directory, input) => directory.isUserInGroup(input('user'), input('group'))],
]);

/** Runs the five look-ups, and lists them while the connection `directory` is set. */
export default class DirectoryTransport implements IServiceTransport {
  /** These three are set by the host. */
  ldap!: LdapTransport;
  store!: ICredentialStore;
  registry!: IServiceDescriptionRegistry;

  async activate(context: ComponentContext): Promise<void> {
    context.onDispose(this.store.onChange(() => this.#register()));
    await this.#register();
  }

  getId(): string {
    return TRANSPORT_ID;
  }

  async run(call: ServiceCall): Promise<ServiceResult> {
    const operation = OPERATIONS.get(call.description.id);
    if (!operation)
      throw new ServiceError(
        'SERVICE_UNAVAILABLE',
        `${TRANSPORT_ID} runs only its own five services. Use LDAPServiceTransport.`,
      );
    const input = (name: string): string => textInput(call.parameters, name).trim();
    return { parameters: await this.#with(DIRECTORY, call, (directory) => operation(directory, input)) };
  }

  async testConnection(name: string, call: ServiceCall): Promise<boolean> {
    const entry = this.store.getConnection(name);
    if (!isLdapUrl(entry?.url) || (name !== DIRECTORY && entry?.baseDn === undefined)) return false;
    await this.#with(name, call, (directory) => directory.readBase());
    return true;
  }

  async #with<T>(name: string, call: ServiceCall, work: (directory: Directory) => Promise<T>): Promise<T> {
    const directory = new Directory(this.ldap, readDirectory(this.store.getConnection(name)), call);
    try {
      return await work(directory);
    } catch (error) {
      if (!(error instanceof LoginRefused)) throw error;
      throw new ServiceError(
        'TRANSPORT_FAILED',
        `The directory refused its login. Check connections.${name}.username and password.`,
      );
    }
  }

  #register(): Promise<void> {
    const entry = this.store.getConnection(DIRECTORY);
    if (!isLdapUrl(entry?.url)) return this.registry.delete(DIRECTORY);
    let unavailable: string | undefined;
    try {
      readDirectory(entry);
    } catch (error) {
      unavailable = (error as Error).message;
    }
    return this.registry.set(DIRECTORY, {
      group: { id: DIRECTORY, name: 'Directory' },
      descriptions: directoryDescriptions(),
      unavailable,
    });
  }
}
