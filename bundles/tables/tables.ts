import {
  ServiceError,
  SourceError,
  textInput,
  type Artifact,
  type IArtifactReader,
  type IServiceDescriptionRegistry,
  type IServiceTransport,
  type ReadContext,
  type ReadResult,
  type ServiceCall,
  type ServiceResult,
  type TransportMetadata,
} from 'plugbay/sdk';
import { describeTables, TRANSPORT_ID } from './describe.js';
import { find } from './find.js';
import { TableMistake } from './model/mistake.js';
import { Shelf } from './shelf.js';

/** Makes services of each `NAME.table.csv` and `NAME.table.xlsx`, and answers their calls from memory. */
export class Tables implements IArtifactReader, IServiceTransport {
  /** Set by the host. */
  registry!: IServiceDescriptionRegistry;
  readonly #shelf = new Shelf();

  getPatterns(): string[] {
    return ['*.table.csv', '*.table.xlsx'];
  }

  async read(artifact: Artifact, { signal, remembered }: ReadContext): Promise<ReadResult> {
    try {
      const { keys, ...content } = await this.#shelf.hold(artifact, signal);
      // A sheet that is live must not vanish because an edit has spoilt its header.
      const spoilt = content.leftOut.find(({ sheet }) => Array.isArray(remembered) && remembered.includes(sheet));
      if (spoilt) throw spoilt.mistake;
      return {
        ...describeTables(artifact, content, keys),
        remember: content.tables.flatMap(({ sheet }) => sheet ?? []),
      };
    } catch (error) {
      throw error instanceof TableMistake ? new SourceError(artifact.location, error.line, error.message) : error;
    }
  }

  getId(): string {
    return TRANSPORT_ID;
  }

  getMetadata(): TransportMetadata {
    return { fixedParameters: ['table'], connectionParameters: {} };
  }

  async run(call: ServiceCall): Promise<ServiceResult> {
    const { location } = call.description;
    const table = await this.#shelf.get(textInput(call.parameters, 'table'), location);
    if (table) return { parameters: await find(table, call) };
    // This bundle may run in a process of its own, and one that was started again has lost its tables.
    if (location !== undefined) await this.registry.readAgain({ location });
    throw new ServiceError('SERVICE_UNAVAILABLE', 'The table is being read again. Repeat the call in a moment.');
  }
}
