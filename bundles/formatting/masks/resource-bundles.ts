import { InvalidInputError, parseProperties, type Artifact } from 'plugbay/sdk';
import { quoted } from '../inputs.js';

const REFERENCE = /^<#=\s*tw\.resource\.([^\s.#]+)\.([^\s#]+)\s*#>$/;

/** `Local_sv-SE` and `local_sv_se` are one file, as they would be on some file systems. */
const comparable = (stem: string): string => stem.replaceAll('-', '_').toLowerCase();

/** The `NAME_LOCALE.formats.properties` files that are installed. */
export class ResourceBundles {
  readonly #files = new Map<string, { location: string; masks: ReadonlyMap<string, string> }>();

  add({ location, name, bytes }: Artifact): void {
    const stem = comparable(name.slice(0, -'.formats.properties'.length));
    const other = this.#files.get(stem)?.location ?? location;
    if (other !== location) throw new Error(`${location} is not used, since ${other} has the same name. Keep one.`);
    this.#files.set(stem, { location, masks: parseProperties(bytes) });
  }

  remove(location: string): void {
    for (const [stem, file] of this.#files) if (file.location === location) this.#files.delete(stem);
  }

  /** The mask that `mask` refers to, or else itself. */
  resolve(mask: string, locale: string): string {
    if (!mask.includes('<#=')) return mask;
    const [, name, key] = REFERENCE.exec(mask.trim()) ?? [];
    if (name === undefined || key === undefined) {
      throw new InvalidInputError(
        `The mask ${quoted(mask)} is a script, and scripts are not run. ` +
          'Write a localized mask as <#= tw.resource.NAME.KEY #>, with nothing around it.',
      );
    }
    const { language, region } = new Intl.Locale(locale);
    const files = [`${name}_${locale}`, `${name}_${language}_${region ?? ''}`, `${name}_${language}`, name].flatMap(
      (stem) => this.#files.get(comparable(stem)) ?? [],
    );
    const found = files.find(({ masks }) => masks.has(key))?.masks.get(key);
    // An editor does not show the spaces that end a line, so they are seldom meant.
    if (found !== undefined) return found.trimEnd();
    throw new InvalidInputError(
      files.length === 0
        ? `There is no resource bundle ${quoted(name)} for ${locale}. Put ${name}.formats.properties in extensions/.`
        : `The resource bundle ${quoted(name)} has no key ${quoted(key)} for ${locale}. Add it to ${name}.formats.properties.`,
    );
  }
}
