/** One of the operator's connections. The host makes each request and adds the login, which the bundle never sees. */
export interface Connection {
  /**
   * As the standard `fetch`, with `path` added to the connection's URL, which it cannot leave. Any status is an answer.
   * It rejects with a `ServiceError` if there is none, and with `ForbiddenError` if the request is not allowed.
   */
  fetch(path?: string, init?: RequestInit): Promise<Response>;
}
