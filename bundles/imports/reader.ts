import pLimit from 'p-limit';
import type { Artifact, IArtifactReader, IWorkerPool, ReadContext, ReadResult } from 'plugbay/sdk';
import { openApi } from './openapi/importer.js';
import { errorAt, type Api, type Importer } from './shared/importer.js';
import { wsdl } from './wsdl/importer.js';

const IMPORTERS: readonly Importer[] = [openApi, wsdl];

const importerFor = (name: string): Importer | undefined =>
  IMPORTERS.find(({ patterns }) => patterns.some((pattern) => name.toLowerCase().endsWith(pattern.slice(1))));

/** A half-finished edit would silently take services away. `live` are the labels of the operations that run. */
function assertWhole({ operations, omissions }: Api, live: ReadonlySet<string>, { location, name }: Artifact): void {
  const lost = omissions.find(({ broken }) => broken?.some((label) => live.has(label)));
  if (lost) throw errorAt(lost.error, `${lost.error.reason} Until then, the last good version of ${name} runs.`);
  if (live.size === 0 || operations.length > 0) return;
  const cause = omissions[0]?.error ?? errorAt({ file: location }, 'it no longer has any operations.');
  throw errorAt(cause, `${cause.reason} The last good version runs. To end its services, remove the file.`);
}

/** Makes a group of services of each API document. */
export class ApiReader implements IArtifactReader {
  /** Set by the host. */
  workers!: IWorkerPool;
  /** A large document takes hundreds of megabytes while it is read. */
  readonly #inTurn = pLimit(1);

  getPatterns(): string[] {
    return IMPORTERS.flatMap(({ patterns }) => patterns);
  }

  recognizes(name: string, bytes: Uint8Array): boolean {
    return importerFor(name)?.recognizes(name, bytes) ?? false;
  }

  read(artifact: Artifact, context: ReadContext): Promise<ReadResult> {
    return this.#inTurn(() => this.#read(artifact, context));
  }

  async #read(artifact: Artifact, { signal, remembered, getConnection }: ReadContext): Promise<ReadResult> {
    signal.throwIfAborted();
    const importer = importerFor(artifact.name);
    if (!importer) throw new Error('its name is not that of an API document.');
    const api = await importer.read(artifact, { workers: this.workers, signal });
    assertWhole(api, new Set(remembered as string[] | undefined), artifact);
    const { describeApi } = await import('./shared/describe.js');
    const set = await describeApi(artifact, api, getConnection);
    if (api.operations.length > 0)
      return { ...set, name: set.group?.id, remember: api.operations.map(({ label }) => label) };
    // A file that only holds schemas needs neither a group nor a name. The host lists this only if none refers to it.
    const unused = errorAt(
      { file: artifact.location },
      'it has no operations, and no document uses it, so it makes no services.',
    );
    return { descriptions: [], problems: api.omissions.length > 0 ? set.problems : [unused] };
  }
}
