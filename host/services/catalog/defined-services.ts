import { defineService, type IServiceDescription } from '../../../sdk/index.js';
import { literalArgument, mentions, type BundleManifest, type BundleSource } from '../../framework/index.js';
import { messageOf, SourceError } from '../../reporting/problems.js';
import { adoptDescription } from '../descriptions/from-code.js';

/** The services of a bundle's components, as far as its files tell. */
export interface DefinedServices {
  readonly descriptions: readonly IServiceDescription[];
  /** Its code may add further services. */
  readonly isPartial: boolean;
}

const SAMPLES = 'getSampleServiceDescriptions';

const DEFINITION = {
  sdkFunction: 'defineService',
  keys: ['id', 'name', 'description', 'effect', 'deprecated', 'inputs', 'outputs'],
  method: 'run',
};

function describe(definition: object, file: string): IServiceDescription {
  try {
    const Service = defineService({ id: '', ...definition, run: () => ({}) });
    const [description] = new Service().getSampleServiceDescriptions?.() as IServiceDescription[];
    return adoptDescription(description);
  } catch (error) {
    throw new SourceError(file, undefined, error instanceof SourceError ? error.reason : messageOf(error));
  }
}

/** Reads each `defineService({ ... })` that is written out, and runs none of the bundle's code. Throws if one is unsound. */
export async function definedServices(bundle: {
  source: BundleSource;
  manifest: BundleManifest;
}): Promise<DefinedServices> {
  const { source, manifest } = bundle;
  const descriptions: IServiceDescription[] = [];
  let isPartial = false;
  for (const component of manifest.components) {
    const { provides, references, module, enabled } = component;
    isPartial ||=
      provides.includes('IServiceCatalog') ||
      references.some((reference) => reference.interface === 'IServiceDescriptionRegistry');
    if (!provides.includes('IServiceTransport')) continue;
    const literal = await literalArgument(bundle, component, DEFINITION);
    const file = source.form === 'single-file' ? source.location : `${source.location}/${module}`;
    if (typeof literal === 'object' && enabled) descriptions.push(describe(literal.value, file));
    // A transport that runs no description of its manifest probably brings samples.
    else isPartial ||= literal !== 'unused' || manifest.extensions.catalog === undefined || mentions(source, SAMPLES);
  }
  return { descriptions, isPartial };
}
