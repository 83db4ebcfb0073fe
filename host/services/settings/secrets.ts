// Which parts of a bundle's settings are secret.
import type { IServiceParameter } from '../../../sdk/index.js';

export const holdsSecret = ({ secret, parameters }: IServiceParameter): boolean =>
  secret === true || parameters.some(holdsSecret);

/** Code may quote the parts of a value one by one. */
function partsOf(value: unknown): string[] {
  if (value instanceof Uint8Array) return [Buffer.from(value).toString('base64'), Buffer.from(value).toString()];
  if (typeof value === 'object' && value !== null) return Object.values(value).flatMap(partsOf);
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint' ? [String(value)] : [];
}

/** The secrets in settings or in a row of one, as they are written or as code gets them. They need not be sound. */
export function secretsInSettings(parameters: readonly IServiceParameter[], values: unknown): string[] {
  return parameters.filter(holdsSecret).flatMap(({ id, secret, parameters: columns }) => {
    const value: unknown = Reflect.get(Object(values) as object, id);
    return secret ? partsOf(value) : [value].flat().flatMap((row) => secretsInSettings(columns, row));
  });
}
