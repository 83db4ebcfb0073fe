// The manifest's `settings` key, which is written as the inputs of `defineService` are.
import { toParameters, type Fields } from '../../../sdk/fields.js';
import type { IServiceParameter } from '../../../sdk/index.js';
import type { BundleManifest, Generation, ManifestExtender } from '../../framework/index.js';
import { messageOf, SourceError } from '../../reporting/problems.js';
import { didYouMean } from '../../reporting/suggest.js';
import { adoptDescription } from '../descriptions/from-code.js';
import { needsOf } from '../mapping/cache.js';

export const SETTINGS_KEY = 'settings';

const KEYS = ['type', 'name', 'description', 'advanced', 'choices', 'default', 'example', 'secret', 'mediaType'];
const CONSTRAINTS = ['pattern', 'minimum', 'maximum', 'minLength', 'maxLength'];

export interface DeclaredSettings {
  /** As the manifest has them. */
  readonly fields: Fields;
  readonly parameters: readonly IServiceParameter[];
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Throws a `SourceError` if they are not sound. */
export function readSettings(value: unknown, { file }: Pick<BundleManifest, 'file'>): DeclaredSettings {
  const refuse = (reason: string): never => {
    throw new SourceError(file, undefined, `plugbay.settings: ${reason}`);
  };
  if (!isObject(value)) return refuse('it must be an object, such as { "region": "string" }.');
  const known = [...KEYS, ...CONSTRAINTS];
  const checkKeys = (fields: Record<string, unknown>, prefix = ''): void => {
    for (const [id, field] of Object.entries(fields)) {
      const name = prefix + id;
      if (isObject(field) && field.type === undefined) refuse(`"${name}" has no "type". Add one, such as "string".`);
      // A misspelt "secret" would show the value to every admin.
      const stray = isObject(field) ? Object.keys(field).find((key) => !known.includes(key)) : undefined;
      if (stray !== undefined)
        refuse(`"${name}" has no key "${stray}".${didYouMean(stray, known) || ` It takes ${known.join(', ')}.`}`);
      const type = isObject(field) ? field.type : field;
      if (Array.isArray(type) && isObject(type[0])) checkKeys(type[0], `${name}[].`);
    }
  };
  checkKeys(value);
  try {
    const fields = value as Fields;
    const inbound = { parameters: toParameters(fields, 'inputs') };
    const description = adoptDescription({ id: SETTINGS_KEY, transportId: SETTINGS_KEY, inbound });
    needsOf(description);
    return { fields, parameters: description.inbound.parameters };
  } catch (error) {
    return refuse((error instanceof SourceError ? error.reason : messageOf(error)).replace('defineService: ', ''));
  }
}

export const settingsExtender: ManifestExtender = {
  key: SETTINGS_KEY,
  read: (value, _, manifest) => ({ ...readSettings(value, manifest), documents: [] }),
};

export const settingsOf = ({ extensions }: Pick<Generation, 'extensions'>): DeclaredSettings | undefined =>
  extensions.get(SETTINGS_KEY) as DeclaredSettings | undefined;
