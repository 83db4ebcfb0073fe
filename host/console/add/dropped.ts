import { Store } from '../client/store.js';
import { userLeft } from '../client/user.js';
import { base64Of } from '../parts/text.js';

/** Files that belong together. One is the document or archive, and the others are what it may refer to. */
export interface Dropped {
  /** It differs for each main file, and `revision` also when others are added to that. */
  readonly serial: number;
  readonly revision: number;
  readonly files: readonly File[];
  readonly main: File;
}

/** The files are kept while the user visits other views, and let go when the user changes. */
export const dropped = new Store<Dropped | undefined>(undefined);
userLeft.watch(() => dropped.set(undefined));

/** What is deployed as it is, rather than read as a document. */
export const isDeployable = ({ name }: File): boolean => /\.(zip|jar|tgz|tar\.gz|xml|service\.[cm]?[jt]s)$/i.test(name);
const isGraphQl = ({ name }: { name: string }): boolean => /\.(?:graphql|gql)$/i.test(name);
const isGraphQlSchema = ({ name }: File): boolean =>
  /(?:^|\.)schema(?: ?\(\d+\))?\.(?:graphql|gql)$|\.graphqls$/i.test(name);
export const mayBeMain = (file: File): boolean => !/\.xsd$/i.test(file.name) && !isGraphQlSchema(file);

/** How a document begins, unlike a file of shared schemas. */
const DOCUMENT = /["']?\b(openapi|swagger)["']?\s*:|<(\w+:)?service\b|--\s*name:/;
let drops = 0;

export function choose(files: readonly File[], main: File): void {
  dropped.set({ serial: ++drops, revision: drops, files, main });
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
  const plain = name
    .replace(/ ?\(\d+\)(?=\.|$)/, '')
    .replace(/(?<=\.(?:json|ya?ml|wsdl|sql|graphql|gql|csv))\.txt$/i, '');
  if (/\.(?:csv|tsv|xlsx)$/i.test(plain))
    return plain.replace(/(?:\.table)?\.(\w+)$/i, /x$/i.test(plain) ? '.table.xlsx' : '.table.csv');
  if (/^\.?mcp\.json$/i.test(plain)) return 'tools.mcp.json';
  if (/^\s*\{[^]*"mcpServers"\s*:/.test(start) && !DOCUMENT.test(start))
    return plain.replace(/(?:\.mcp)?(?:\.jsonc?)?$/i, '.mcp.json');
  const ending = /\.(?:json|ya?ml|wsdl|sql|graphql|gql|zip|jar|tgz|gz|[cm]?[jt]s)$/i.test(plain)
    ? undefined
    : endingFor(start);
  return ending === undefined ? plain : plain.replace(/\.(?:xml|txt)$/i, '') + ending;
}

/** Whether `files` are only schemas for `earlier`, such as the XSD that its WSDL was found to lack. */
async function arePartsOf(files: readonly File[], earlier: Dropped): Promise<boolean> {
  if (isDeployable(earlier.main)) return false;
  const texts = await Promise.all(earlier.files.map((file) => file.text()));
  const isPart = async (file: File): Promise<boolean> => {
    if (isGraphQlSchema(file)) return isGraphQl(earlier.main) && mayBeMain(earlier.main);
    if (!mayBeMain(file)) return /\.(?:wsdl|xsd)$/i.test(earlier.main.name);
    const isNamed = file.name !== earlier.main.name && texts.some((text) => text.includes(file.name));
    return isNamed && /\.(?:wsdl|json|ya?ml)$/i.test(file.name) && !DOCUMENT.test(await file.text());
  };
  return (await Promise.all(files.map(isPart))).every(Boolean);
}

/** A browser's file turns unreadable once it is edited on disk, so its bytes are taken at once. */
export async function take(picked: readonly File[]): Promise<void> {
  const fresh = await Promise.all(
    picked.map(async (file) => {
      const bytes = await file.arrayBuffer().catch(() => {
        throw new Error(
          `${file.name} cannot be read. If it is a folder, drop the files in it, or pack it with "plugbay pack".`,
        );
      });
      return new File([bytes], file.name);
    }),
  );
  const earlier = dropped.value;
  const isReplaced = (file: File): boolean =>
    fresh.some((each) => each.name === file.name || (isGraphQlSchema(each) && isGraphQlSchema(file)));
  const kept = earlier?.files.filter((file) => !isReplaced(file)) ?? [];
  if (earlier && kept.includes(earlier.main) && (await arePartsOf(fresh, earlier)))
    return dropped.set({ ...earlier, revision: ++drops, files: [...kept, ...fresh] });
  // Schemas that came alone have been waiting for their document.
  const files = earlier && !mayBeMain(earlier.main) ? [...fresh, ...kept] : fresh;
  const starts = await Promise.all(files.map((file) => file.slice(0, 1 << 20).text()));
  const first =
    files.find((file, at) => mayBeMain(file) && DOCUMENT.test(starts[at] ?? '')) ?? files.find(mayBeMain) ?? files[0];
  if (!first) return;
  // The others keep their names, by which the document refers to them.
  const at = files.indexOf(first);
  const main = new File([first], proposedName(first.name, starts[at] ?? ''));
  choose(files.with(at, main), main);
}

/** The files as the host takes them, with the document under `fileName`. */
export async function uploadOf({ files, main }: Dropped, fileName: string): Promise<object> {
  const others = files.filter((file) => file !== main && file.name !== fileName);
  // A GraphQL schema is found by the name of its operations.
  const nameOf = (file: File): string =>
    isGraphQlSchema(file) && isGraphQl({ name: fileName }) ? `${fileName.split('.', 1)[0]}.schema.graphql` : file.name;
  const pairs = await Promise.all(others.map(async (file) => [nameOf(file), await base64Of(file)] as const));
  return { fileName, files: { ...Object.fromEntries(pairs), [fileName]: await base64Of(main) } };
}
