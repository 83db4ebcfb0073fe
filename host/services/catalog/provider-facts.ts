import type {
  IServiceCatalog,
  IServiceCatalogGroup,
  IServiceCallInterceptor,
  IServiceCredentialsProvider,
  IServiceDescription,
  IServiceTransport,
} from '../../../sdk/index.js';
import type { Instance, InterfaceContract } from '../../framework/index.js';
import { vetManager, vetTransport, vetUser, withholdFromTransport } from '../access/served-calls.js';
import { adoptDescription } from '../descriptions/from-code.js';
import { needsOf } from '../mapping/cache.js';
import type { DefinedMetadata } from '../../../sdk/composition.js';
import { readGroup } from './description-set.js';
import type { EntrySet } from './entry.js';

/** What the host reads from each kind of service once, when it activates. */
interface Facts {
  IServiceTransport: TransportFacts;
  IServiceCallInterceptor: { readonly id: string };
  IServiceCatalog: { readonly id: string };
  IServiceCatalogGroup: { readonly id: string };
  IServiceCredentialsProvider: { readonly id: string; readonly storedSecretProperties?: readonly string[] };
}

export interface TransportFacts {
  readonly id: string;
  readonly providerIds: readonly string[];
  readonly addressParameters: readonly string[];
  readonly fixedParameters: readonly string[];
  readonly connectionParameters?: Readonly<Record<string, string>>;
  readonly onlyInvokes: boolean;
  readonly undoes: boolean;
  /** Patterns for all the parameters that it reads, if it says. */
  readonly parameters?: readonly string[];
  readonly samples: readonly IServiceDescription[];
  /** Set if `defineService` made it. */
  readonly defined?: { readonly group?: EntrySet['group'] };
}

export function factsOf<Name extends keyof Facts>(instance: Instance, name: Name): Facts[Name] {
  return instance.facts.get(name) as Facts[Name];
}

function idFrom(method: string, value: unknown): string {
  if (typeof value === 'string' && value.trim() !== '') return value.trim();
  const got = value instanceof Promise ? 'a promise' : value === '' ? 'empty text' : typeof value;
  throw new Error(`${method}() returned ${got}. It must return the id as text, at once.`);
}

function namesFrom(key: string, value: unknown): string[] {
  const names: unknown = typeof value === 'string' ? [value] : (value ?? []);
  if (Array.isArray(names) && names.every((name) => typeof name === 'string')) return [...names];
  throw new Error(`getMetadata() gave a ${key} that is not a list of text. Correct it, or leave it out.`);
}

async function readTransport(transport: IServiceTransport): Promise<TransportFacts> {
  const id = idFrom('getId', transport.getId());
  const metadata: DefinedMetadata | undefined = transport.getMetadata?.();
  const { group } = metadata?.defined ?? {};
  const refuse = (reason: string): never => {
    throw new Error(`defineService: ${reason}`);
  };
  const given: unknown = (await transport.getSampleServiceDescriptions?.()) ?? [];
  if (!Array.isArray(given)) throw new Error('getSampleServiceDescriptions() must return a list of descriptions.');
  const samples = given.map((each) => adoptDescription(each));
  for (const sample of samples) needsOf(sample);
  return {
    id,
    providerIds: namesFrom('allowableCredentialsProviderIds', metadata?.allowableCredentialsProviderIds),
    addressParameters: namesFrom('addressParameters', metadata?.addressParameters),
    fixedParameters: namesFrom('fixedParameters', metadata?.fixedParameters),
    connectionParameters: metadata?.connectionParameters && { ...metadata.connectionParameters },
    parameters: metadata?.parameters && namesFrom('parameters', metadata.parameters),
    undoes: metadata?.undoes === true,
    onlyInvokes: metadata?.onlyInvokes === true,
    samples,
    defined: metadata?.defined && { group: group && readGroup(group, 'group', refuse) },
  };
}

function readProvider(provider: IServiceCredentialsProvider): Facts['IServiceCredentialsProvider'] {
  const named = provider.getMetadata?.()?.storedSecretProperties;
  const storedSecretProperties = named && namesFrom('storedSecretProperties', named);
  return { id: idFrom('getId', provider.getId()), storedSecretProperties };
}

const readGroupId = (instance: Instance): { id: string } =>
  instance.use((service: IServiceCatalog | IServiceCatalogGroup) => ({
    id: idFrom('getGroupId', service.getGroupId()),
  }));

/** The SDK's interfaces that bundles provide to this layer. A catalog's activation waits for `onCatalog`. */
export const serviceContracts = (onCatalog?: (catalog: Instance) => Promise<void>): InterfaceContract[] => [
  {
    name: 'IServiceTransport',
    methods: ['getId', 'run'],
    constants: ['getId', 'getMetadata'],
    vet: vetTransport,
    withhold: withholdFromTransport,
    eager: true,
    prepare: (instance) => instance.use(readTransport),
  },
  {
    name: 'IServiceCatalog',
    methods: ['getGroupId', 'getServiceDescriptions', 'getServiceDescription'],
    constants: ['getGroupId'],
    vet: vetUser,
    eager: true,
    async prepare(instance) {
      const facts = readGroupId(instance);
      await onCatalog?.(instance);
      return facts;
    },
  },
  {
    name: 'IServiceCatalogGroup',
    methods: ['getGroupId', 'getGroupName'],
    constants: ['getGroupId'],
    eager: true,
    prepare: readGroupId,
  },
  {
    name: 'IServiceCredentialsProvider',
    methods: ['getId', 'resolve'],
    vet: vetUser,
    constants: ['getId', 'getMetadata'],
    eager: true,
    prepare: (instance) => instance.use(readProvider),
  },
  {
    name: 'IServiceCallInterceptor',
    methods: ['getId', 'checkSettings', 'intercept'],
    constants: ['getId'],
    vet: vetUser,
    eager: true,
    prepare: (instance) => instance.use((policy: IServiceCallInterceptor) => ({ id: idFrom('getId', policy.getId()) })),
  },
  { name: 'IServiceCallListener', methods: ['callFinished'], eager: true },
];

/** The SDK's interfaces that the host provides. A child process has its own builder and threads, and a copy of the credentials. */
export function hostContracts(credentials: InterfaceContract['share'], limits: () => unknown): InterfaceContract[] {
  return [
    { name: 'IServiceManager', methods: [], eager: false, vet: vetManager },
    { name: 'IServiceDescriptionRegistry', methods: [], eager: false, keeps: { set: 'set', delete: 'delete' } },
    { name: 'IServiceDescriptionBuilderFactory', methods: [], eager: false, share: () => undefined },
    { name: 'IWorkerPool', methods: [], eager: false, share: limits },
    { name: 'ICredentialStore', methods: [], eager: false, share: credentials, asked: ['checkAddress'] },
  ];
}
