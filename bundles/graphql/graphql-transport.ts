import {
  deriveCall,
  type IServiceTransport,
  type ServiceCall,
  type ServiceResult,
  type TransportMetadata,
} from 'plugbay/sdk';
import { ACCEPT, isObject, NO_ANSWER, readAnswer } from './answers.js';

export const GRAPHQL_TRANSPORT_ID = 'GraphQLServiceTransport';

/** These speak of the login or of an outage, whatever the body says, and the retry and breaker policies must see them. */
const NOT_FAULTS = [401, 407, 429, 502, 503, 504];
const STARTS_WITH_DATA = /^\s*\{\s*"data"\s*:\s*\{/;

/** Adds the output `graphql-fault`, and fails a good status that comes with no GraphQL answer. */
function judged(result: ServiceResult): ServiceResult {
  const { status = 200, parameters } = result;
  const text = parameters?.['response-entity'];
  if (typeof text !== 'string') return result;
  // The mapping parses the answer, so the usual one need not be parsed here too.
  if (status < 300 && STARTS_WITH_DATA.test(text) && !text.includes('"errors"')) return result;
  const { data, fault, hasRun, blamesRequest } = readAnswer(text) ?? {};
  // One field may set the status after another has written. Taken for a refusal, the mutation would be sent again.
  if (NOT_FAULTS.includes(status) || (fault === undefined && status >= 300))
    return hasRun ? { ...result, mayHaveChanged: true } : result;
  if (fault === undefined)
    return isObject(data) ? result : { ...result, status: 502, farStatus: status, message: NO_ANSWER };
  const isRefusal = data === undefined && !hasRun && status < 500 && (status >= 400 || blamesRequest);
  return {
    ...result,
    parameters: { ...parameters, 'graphql-fault': fault },
    logDetail: undefined,
    mayHaveChanged: result.mayHaveChanged ?? !isRefusal,
  };
}

/** `GraphQLServiceTransport`: hands an operation and its variables to the HTTP transport, and reads the errors. */
export class GraphQlTransport implements IServiceTransport {
  /** Set by the host. */
  http!: IServiceTransport;

  getId(): string {
    return GRAPHQL_TRANSPORT_ID;
  }

  getMetadata(): TransportMetadata {
    return this.http.getMetadata?.() ?? {};
  }

  async run(call: ServiceCall): Promise<ServiceResult> {
    const parameters = {
      'request-method': 'POST',
      'request-http-auth-preemptive': 'true',
      'request-header-Content-Type': 'application/json',
      'request-header-Accept': ACCEPT,
      ...call.parameters,
    };
    return judged(await this.http.run(deriveCall(call, { parameters })));
  }
}
