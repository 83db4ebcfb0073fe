import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { BundleStatus } from '../client/model.js';
import { Scroller } from '../parts/navigation.js';
import { counted, toneOf } from '../parts/notices.js';
import { href, route } from '../client/route.js';
import { BOX_WIDTH, HEAD_HEIGHT, layOut, portY, type Frame } from './layout.js';
import { unboundWord, wiringOf, type Box } from './wiring.js';

/** Dotted names differ most at their end. */
const ending = (text: string, most: number): string => (text.length > most ? `…${text.slice(1 - most)}` : text);
const start = (text: string, most: number): string => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

function BoxShape({ box, frame: { x, y, height } }: { box: Box; frame: Frame }): JSX.Element {
  const { title, note, state, focused, link, ports } = box;
  const shape = (
    <g class={`box ${toneOf(state)} ${state}${focused ? ' focused' : ''}`} transform={`translate(${x} ${y})`}>
      <title>{`${title}: ${note}`}</title>
      <rect width={BOX_WIDTH} height={height} rx="8" />
      <circle cx="16" cy="18" r="4" />
      <text class="title" x="28" y="22">
        {title.includes('.') ? ending(title, 28) : start(title, 28)}
      </text>
      <text class="note" x="28" y="38">
        {start(note, 32)}
      </text>
      {ports.length > 0 && <line x2={BOX_WIDTH} y1={HEAD_HEIGHT} y2={HEAD_HEIGHT} />}
      {ports.map(({ reference, targets }, index) => (
        <text class={reference.unmet ? 'port unmet' : 'port'} x={BOX_WIDTH - 10} y={portY(index) + 4}>
          {start(reference.name, 18)} {reference.cardinality}
          {targets.length === 0 && ` (${unboundWord(reference)})`}
        </text>
      ))}
    </g>
  );
  return link === undefined ? shape : <a href={href('bundles', link, route.value.query)}>{shape}</a>;
}

function curve(from: Frame, port: number, to: Frame, lanes: Frame[] = []): string {
  let [x, y] = [from.x + BOX_WIDTH, from.y + portY(port)];
  const endY = to.y + HEAD_HEIGHT / 2;
  // In a cycle a line runs backwards, and then it ends on the right side.
  if (to.x <= from.x) return `M${x} ${y}C${x + 40} ${y} ${x + 40} ${endY} ${to.x + BOX_WIDTH + 2} ${endY}`;
  const bend = (nextX: number, nextY: number): string => `C${x + 44} ${y} ${nextX - 44} ${nextY} ${nextX} ${nextY}`;
  let path = `M${x} ${y}`;
  for (const lane of lanes.filter((each) => each.x > from.x)) {
    path += `${bend(lane.x, lane.y)}h${BOX_WIDTH}`;
    [x, y] = [lane.x + BOX_WIDTH, lane.y];
  }
  return path + bend(to.x - 2, endY);
}

/** Components, and a line from each reference to what it is bound to or lacks. */
export function Graph({ bundles, focus }: { bundles: readonly BundleStatus[]; focus?: string }): JSX.Element {
  const { boxes, omitted } = useMemo(() => wiringOf(bundles, focus), [bundles, focus]);
  const { frames, lanes, width, height } = useMemo(() => layOut(boxes), [boxes]);
  const [pointed, setPointed] = useState<string>();
  if (boxes.length === 0)
    return (
      <p class="muted">{focus === undefined ? 'None of your components has a reference.' : 'It has no components.'}</p>
    );
  const frameOf = (key: string): Frame => frames.get(key) as Frame;
  const lines = boxes.flatMap(({ key, ports }) =>
    ports.flatMap(({ reference, targets }, port) =>
      targets.map((target) => (
        <path
          class={`wire${reference.unmet ? ' unmet' : ''}${pointed === key || pointed === target ? ' pointed' : ''}`}
          d={curve(frameOf(key), port, frameOf(target), lanes.get(target))}
          marker-end="url(#arrow)"
        />
      )),
    ),
  );
  return (
    <>
      <Scroller label="Graph of components and references">
        <svg class="graph" viewBox={`0 0 ${width} ${height}`} style={{ maxWidth: width, minWidth: width * 0.8 }}>
          <marker id="arrow" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="5" markerHeight="5" orient="auto">
            <path d="M0 0L8 4L0 8z" />
          </marker>
          {lines}
          {boxes.map((box) => (
            <g key={box.key} onPointerEnter={() => setPointed(box.key)} onPointerLeave={() => setPointed(undefined)}>
              <BoxShape box={box} frame={frameOf(box.key)} />
            </g>
          ))}
        </svg>
      </Scroller>
      <p class="small">
        An arrow leads from a reference to the component that meets it. What is missing is dashed.
        {omitted > 0 && ` Not drawn: ${counted(omitted, 'more component')}.`}
      </p>
    </>
  );
}
