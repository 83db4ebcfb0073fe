import type { Artifact, IArtifactReader, ReadResult } from 'plugbay/sdk';

/** Makes a group of services of each `NAME.services.yaml`. */
export class ServicesReader implements IArtifactReader {
  getPatterns(): string[] {
    return ['*.services.yaml', '*.services.yml'];
  }

  async read(artifact: Artifact): Promise<ReadResult> {
    return (await import('./read.js')).readServicesFile(artifact);
  }
}
