import { ServiceError, type CredentialsRequest } from 'plugbay/sdk';

/** A `<property>` that the provider cannot do without. */
export function requiredProperty({ serviceId, properties }: CredentialsRequest, name: string): string {
  const value = properties[name]?.trim();
  if (value) return value;
  throw new ServiceError(
    'SERVICE_UNAVAILABLE',
    `The credentials of "${serviceId}" name no ${name}. Add <property name="${name}" value="…"/> to its description.`,
  );
}
