import { createRequire } from 'node:module';
import type * as OpenTelemetry from '@opentelemetry/api';
import type { ServiceError } from '../../../sdk/index.js';
import type { Call } from './call.js';

// A later version starts as version 00 does, and may go on. A comma means that the header came twice.
const TRACEPARENT =
  /^(?!ff|00.{54})[\da-f]{2}-(?!0{32})([\da-f]{32})-(?!0{16})([\da-f]{16})-([\da-f]{2})(?:-[!-+\--~]*)?$/;
/** Where the OpenTelemetry API keeps what an SDK has registered. */
const REGISTRY = Symbol.for('opentelemetry.js.api.1');

let api: typeof OpenTelemetry | undefined;

export const isTraceparent = (header: unknown): header is string =>
  typeof header === 'string' && TRACEPARENT.test(header);

/** Each tracing vendor defines its own entries, so any text that is valid in a header is passed on. */
export const isTracestate = (header: unknown): header is string =>
  typeof header === 'string' && /^[\t -~]+$/.test(header);

export interface CallSpan {
  run<T>(work: () => T): T;
  end(error: ServiceError | undefined): void;
}

/**
 * Starts a span for a call, if the operator has loaded an OpenTelemetry SDK, and makes it the parent of what the
 * transport sends. Without an SDK nothing is loaded, and the caller's `traceparent` passes on as it came.
 */
export function startSpan(call: Call): CallSpan | undefined {
  if (!(globalThis as Record<symbol, { trace?: unknown } | undefined>)[REGISTRY]?.trace) return undefined;
  api ??= createRequire(import.meta.url)('@opentelemetry/api') as typeof OpenTelemetry;
  const { context, trace, SpanKind, SpanStatusCode } = api;
  const { serviceId, requestId, user } = call.request;

  const [, traceId, spanId, flags] = TRACEPARENT.exec(call.traceparent ?? '') ?? [];
  let parent = context.active();
  // HTTP instrumentation may already have continued the caller's trace.
  if (traceId && spanId && trace.getSpanContext(parent)?.traceId !== traceId) {
    const traceState =
      call.request.tracestate === undefined ? undefined : api.createTraceState(call.request.tracestate);
    parent = trace.setSpanContext(parent, {
      traceId,
      spanId,
      traceFlags: parseInt(flags ?? '0', 16),
      traceState,
      isRemote: true,
    });
  }
  const kind = trace.getSpan(context.active()) || call.parent ? SpanKind.INTERNAL : SpanKind.SERVER;
  const attributes = { 'plugbay.request.id': requestId, 'enduser.id': user.id };
  const span = trace.getTracer('plugbay').startSpan('invoke', { kind, attributes }, parent);
  const own = span.spanContext();
  if (trace.isSpanContextValid(own)) call.traceparent = `00-${own.traceId}-${own.spanId}-0${own.traceFlags & 1}`;

  return {
    run: (work) => context.with(trace.setSpan(parent, span), work),
    end(error) {
      // An id that names no service is the caller's text, and would make span names unbounded.
      if (call.entry) span.updateName(`invoke ${serviceId}`).setAttribute('plugbay.service.id', serviceId);
      span.setAttributes({
        'plugbay.transport.id': call.entry?.description.transportId,
        'plugbay.far.origin': call.farOrigin,
      });
      if (error)
        span
          .setAttributes({ 'error.type': error.code, 'plugbay.stage': call.stage })
          .setStatus({ code: SpanStatusCode.ERROR });
      span.end();
    },
  };
}
