import { token } from '../client/api.js';
import { Store } from '../client/store.js';
import { base64Of } from '../parts/text.js';

/** Files that were dropped together. One is the document or archive, and the others are what it may refer to. */
export interface Dropped {
  /** It differs for each drop. */
  readonly serial: number;
  readonly files: readonly File[];
  readonly main: File;
}

/** The files are kept while the user visits other views, and let go when the user changes. */
export const dropped = new Store<Dropped | undefined>(undefined);
token.watch(() => dropped.set(undefined));

/** What is deployed as it is, rather than read as a document. */
export const isDeployable = ({ name }: File): boolean => /\.(zip|jar|tgz|tar\.gz|xml|service\.[cm]?[jt]s)$/i.test(name);
export const mayBeMain = (file: File): boolean => !/\.xsd$/i.test(file.name);

/** How a document begins, unlike a file of shared schemas. */
const DOCUMENT = /["']?\b(openapi|swagger)["']?\s*:|<(\w+:)?service\b|--\s*name:/;
let drops = 0;

export function choose(files: readonly File[], main: File): void {
  dropped.set({ serial: ++drops, files, main });
}

/** The ending that a document's start calls for, since browsers save one as `api-docs`, `service.xml` or `api.yaml.txt`. */
function endingFor(start: string): string | undefined {
  if (/<(?:[\w.-]+:)?definitions\s[^<>]*\/\/schemas\.xmlsoap\.org\/wsdl\//.test(start)) return '.wsdl';
  if (/^\s*\{[^]*"(?:openapi|swagger)"\s*:/.test(start)) return '.json';
  if (/^["']?(?:openapi|swagger)["']?\s*:/m.test(start)) return '.yaml';
  return undefined;
}

/** The name to save a file under: without the mark of a second download, and with an ending that the host reads. */
function proposedName(name: string, start: string): string {
  const plain = name.replace(/ ?\(\d+\)(?=\.|$)/, '').replace(/(?<=\.(?:json|ya?ml|wsdl|sql))\.txt$/i, '');
  const ending = /\.(?:json|ya?ml|wsdl|sql|zip|jar|tgz|gz|[cm]?[jt]s)$/i.test(plain) ? undefined : endingFor(start);
  return ending === undefined ? plain : plain.replace(/\.(?:xml|txt)$/i, '') + ending;
}

/** A browser's file turns unreadable once it is edited on disk, so its bytes are taken at once. */
export async function take(picked: readonly File[]): Promise<void> {
  const files = await Promise.all(
    picked.map(async (file) => {
      const bytes = await file.arrayBuffer().catch(() => {
        throw new Error(
          `${file.name} cannot be read. If it is a folder, drop the files in it, or pack it with "plugbay pack".`,
        );
      });
      return new File([bytes], file.name);
    }),
  );
  const starts = await Promise.all(files.map((file) => file.slice(0, 1 << 20).text()));
  const first = files.find((_, at) => DOCUMENT.test(starts[at] ?? '')) ?? files.find(mayBeMain) ?? files[0];
  if (!first) return;
  // The others keep their names, by which the document refers to them.
  const at = files.indexOf(first);
  const main = new File([first], proposedName(first.name, starts[at] ?? ''));
  choose(files.with(at, main), main);
}

/** The files as the host takes them, with the document under `fileName`. */
export async function uploadOf({ files, main }: Dropped, fileName: string): Promise<object> {
  const others = files.filter((file) => file !== main && file.name !== fileName);
  const pairs = await Promise.all(others.map(async (file) => [file.name, await base64Of(file)] as const));
  return { fileName, files: { ...Object.fromEntries(pairs), [fileName]: await base64Of(main) } };
}
