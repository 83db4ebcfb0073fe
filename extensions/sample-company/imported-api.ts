import type { ComponentContext, IArtifactReader, IServiceDescriptionRegistry } from 'plugbay/sdk';

const DOCUMENT = 'company.openapi.yaml';

/**
 * Makes services of the sample's OpenAPI document. It takes code only because the sample's address changes at each
 * start. A document with a fixed address can be dropped into extensions/ as it is.
 */
export default class ImportedApi {
  // The host sets these, by the references in package.json.
  api!: { url: string };
  reader!: IArtifactReader;
  registry!: IServiceDescriptionRegistry;

  async activate(context: ComponentContext): Promise<void> {
    const stopped = new AbortController();
    context.onDispose(() => stopped.abort());
    const bytes = Buffer.from(context.files.text(DOCUMENT).replace('http://sample-api.invalid', this.api.url));
    const nothing = (): Promise<undefined> => Promise.resolve(undefined);
    const { group, descriptions, defaultUrls } = await this.reader.read(
      { location: DOCUMENT, name: DOCUMENT, bytes, siblings: {}, readFile: nothing },
      { signal: stopped.signal, getConnection: nothing },
    );
    await this.registry.set(DOCUMENT, { group, descriptions, defaultUrls });
  }
}
