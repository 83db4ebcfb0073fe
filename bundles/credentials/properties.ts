import { ServiceError, type CredentialsRequest, type ICredentialStore } from 'plugbay/sdk';

/** A `<property>` that the provider cannot do without. */
export function requiredProperty({ serviceId, properties }: CredentialsRequest, name: string): string {
  const value = properties[name]?.trim();
  if (value) return value;
  throw new ServiceError(
    'SERVICE_UNAVAILABLE',
    `The credentials of "${serviceId}" name no ${name}. Add <property name="${name}" value="…"/> to its description.`,
  );
}

/** The operator's entry for the description's `alias`, which must have the keys `needed`. */
export function aliasEntry<Key extends string>(
  store: ICredentialStore,
  request: CredentialsRequest,
  needed: readonly Key[],
): Readonly<Record<Key, string>> {
  const alias = requiredProperty(request, 'alias');
  const entry = store.get(alias);
  const missing = needed.filter((key) => entry?.[key] === undefined);
  if (entry && missing.length === 0) return entry;
  throw new ServiceError(
    'SERVICE_UNAVAILABLE',
    `"${request.serviceId}" uses the alias "${alias}", which ${entry ? 'is incomplete' : 'is not configured'}. ` +
      `Give it ${missing.join(' and ')} under "credentials" in the configuration.`,
  );
}
