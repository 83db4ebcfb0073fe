import {
  ForbiddenError,
  textInput,
  type IServiceTransport,
  type ServiceCall,
  type ServiceResult,
  type TransportMetadata,
} from 'plugbay/sdk';
import type { Servers } from './servers.js';

/** `MCPServiceTransport`: calls one tool of a server that a file has named. */
export class McpTransport implements IServiceTransport {
  /** These two are set by the host. */
  servers!: Servers;
  http!: IServiceTransport;

  getId(): string {
    return 'MCPServiceTransport';
  }

  getMetadata(): TransportMetadata {
    return {
      allowableCredentialsProviderIds: ['connection'],
      addressParameters: ['request-url'],
      fixedParameters: ['server', 'tool', 'request-url'],
      connectionParameters: {},
    };
  }

  async run(call: ServiceCall): Promise<ServiceResult> {
    const server = this.servers.get(textInput(call.parameters, 'server'));
    if (call.description.location !== server.place.location)
      throw new ForbiddenError('An MCP server is only for the services of its own file. Call one of those.');
    const { callServer } = await import('./client/call.js');
    return callServer(server, call, this.http);
  }
}
