import type { Artifact, AskContext, IArtifactReader, ReadContext, ReadResult } from 'plugbay/sdk';
import type { Question } from './files/read.js';
import type { Servers } from './servers.js';

/** Makes a group of services of each server that a file lists. */
export class McpReader implements IArtifactReader {
  /** Set by the host. */
  servers!: Servers;

  getPatterns(): string[] {
    return ['*.mcp.json'];
  }

  /** An editor's own `.mcp.json` may lie here by chance, and its commands must not run unasked. */
  recognizes(name: string): boolean {
    return !name.startsWith('.');
  }

  async read(artifact: Artifact, context: Required<ReadContext>): Promise<ReadResult> {
    const { readServerFile } = await import('./files/read.js');
    return readServerFile(artifact, context, (place) => this.servers.hold(place, context.signal));
  }

  async ask({ id, obstacle }: Question, context: AskContext): Promise<string> {
    if (id === undefined) throw new Error(obstacle);
    return this.servers.get(id).toolsFor(context);
  }
}
