// What an operator preloads with --import: an OpenTelemetry SDK, here with an exporter that prints.
import { NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';

const exporter = {
  export(spans, done) {
    for (const span of spans) {
      const { name, attributes, status, parentSpanContext } = span;
      console.log(
        `span ${JSON.stringify({ name, attributes, status, parentId: parentSpanContext?.spanId, ...span.spanContext() })}`,
      );
    }
    done({ code: 0 });
  },
  shutdown: () => Promise.resolve(),
};
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
