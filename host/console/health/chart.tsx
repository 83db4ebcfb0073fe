import type { JSX } from 'preact';
import type { Span } from '../client/model.js';
import { timeText } from '../parts/moment.js';
import { callsInWords, counted } from '../parts/notices.js';

export const durationText = (ms: number): string =>
  ms < 1000 ? `${ms < 10 ? ms.toFixed(1) : Math.round(ms)} ms` : `${(ms / 1000).toFixed(1)} s`;

const greatest = (spans: readonly Span[], key: 'calls' | 'p95Ms'): number =>
  Math.max(...spans.map((each) => each[key]));
const totalOf = (spans: readonly Span[]): string => {
  const sum = (key: 'calls' | 'failures'): number => spans.reduce((total, each) => total + each[key], 0);
  return `${callsInWords({ calls: sum('calls'), failures: sum('failures') })} in the last hour`;
};

const bar = (kind: string, value: number, most: number): JSX.Element | false =>
  value > 0 && <span class={kind} style={{ height: `${(value / most) * 100}%` }} />;

/** A bar for each five minutes of the last hour. */
export function CallBars({ spans }: { spans: readonly Span[] }): JSX.Element {
  const most = greatest(spans, 'calls');
  return (
    <div class="bars" role="img" aria-label={`Calls for each five minutes: ${totalOf(spans)}`}>
      {spans.map((span) => (
        <div key={span.at} title={`${timeText(span.at, 'minute')}: ${callsInWords(span)}`}>
          {bar('succeeded', span.calls - span.failures, most)}
          {bar('failed', span.failures, most)}
        </div>
      ))}
    </div>
  );
}

export function DurationBars({ spans }: { spans: readonly Span[] }): JSX.Element {
  const most = greatest(spans, 'p95Ms');
  return (
    <div class="bars" role="img" aria-label={`Durations for each five minutes, of up to ${durationText(most)}`}>
      {spans.map(({ at, p50Ms, p95Ms }) => (
        <div
          key={at}
          title={`${timeText(at, 'minute')}: ${p95Ms > 0 ? `${durationText(p50Ms)}, and ${durationText(p95Ms)} for the slow ones` : 'no call was sent'}`}
        >
          {bar('slow', p95Ms - p50Ms, most)}
          {bar('usual', p50Ms, most)}
        </div>
      ))}
    </div>
  );
}

const Axis = (): JSX.Element => (
  <div class="axis small">
    <span>An hour ago</span>
    <span>Now</span>
  </div>
);

export function Charts({ spans, p50Ms, p95Ms }: { spans: readonly Span[]; p50Ms: number; p95Ms: number }): JSX.Element {
  return (
    <div class="columns charts">
      <figure class="chart">
        <figcaption>
          <strong>{totalOf(spans)}</strong>
          <span class="key succeeded">succeeded</span>
          <span class="key failed">failed</span>
        </figcaption>
        <span class="small">{counted(greatest(spans, 'calls'), 'call')} in five minutes</span>
        <CallBars spans={spans} />
        <Axis />
      </figure>
      <figure class="chart">
        <figcaption>
          <strong>
            {p95Ms > 0
              ? `Half take ${durationText(p50Ms)} or less, and 95% ${durationText(p95Ms)}`
              : 'No call was sent'}
          </strong>
          <span class="key usual">half</span>
          <span class="key slow">95%</span>
        </figcaption>
        <span class="small">{durationText(greatest(spans, 'p95Ms'))}</span>
        <DurationBars spans={spans} />
        <Axis />
      </figure>
    </div>
  );
}
