import type { Artifact, DescriptionSet, IArtifactInstaller } from '../../../sdk/index.js';
import { strongestClaim, toPatterns } from '../../framework/loose-files/claims.js';
import { messageOf, SourceError } from '../../reporting/problems.js';
import { shippedComponents } from './shipped-components.js';

/** A shipped installer's `check`. Its `problems` are given as warnings, and it throws a `SourceError`. */
export interface FileReader {
  recognizes(name: string, bytes: Uint8Array): Promise<boolean>;
  read(artifact: Artifact): Promise<{ set?: DescriptionSet; warnings: SourceError[] }>;
}

/** An installer's message, with the file and line that it starts with taken apart. */
export function positioned(message: string, location: string): SourceError {
  if (message.startsWith(`${location}: `))
    return new SourceError(location, undefined, message.slice(location.length + 2));
  const [, file, line, reason] = /^((?:[a-z]:)?[^:\n]+\.\w+)(?::(\d+))?: (.*)$/is.exec(message) ?? [];
  return new SourceError(file ?? location, line === undefined ? undefined : Number(line), reason ?? message);
}

/** How the shipped installer that claims a file's name reads it, without installing it. */
export async function shippedReaderFor(name: string): Promise<FileReader | undefined> {
  const claimants = (await shippedComponents<IArtifactInstaller>('IArtifactInstaller')).map(({ service, ranking }) => ({
    installer: service,
    patterns: toPatterns(service.getPatterns(), 'getPatterns'),
    isLastResort: ranking < 0,
  }));
  const installer = strongestClaim(name, claimants)?.installer;
  if (!installer?.check) return undefined;
  return {
    recognizes: async (fileName, bytes) => (await installer.recognizes?.(fileName, bytes)) ?? true,
    async read(artifact) {
      try {
        const set = (await installer.check?.(artifact)) ?? undefined;
        return { set, warnings: (set?.problems ?? []).map((problem) => positioned(problem, artifact.location)) };
      } catch (error) {
        throw positioned(messageOf(error), artifact.location);
      }
    },
  };
}
