import type { Box } from './wiring.js';

export const BOX_WIDTH = 250;
export const HEAD_HEIGHT = 48;
const PORT_HEIGHT = 24;
const [GAP_X, GAP_Y, MARGIN] = [72, 16, 6];

export interface Frame {
  x: number;
  y: number;
  height: number;
}

export const portY = (index: number): number => HEAD_HEIGHT + (index + 0.5) * PORT_HEIGHT;

/** Each box stands to the right of all that refer to it. A reference that closes a cycle is not counted. */
function columnsOf(boxes: Box[]): Box[][] {
  const byKey = new Map(boxes.map((box) => [box.key, box]));
  const targetsOf = ({ ports }: Box): Box[] =>
    ports.flatMap(({ targets }) => targets.flatMap((key) => byKey.get(key) ?? []));
  const [seen, order] = [new Set<Box>(), [] as Box[]];
  const visit = (box: Box): void => {
    if (seen.has(box)) return;
    seen.add(box);
    targetsOf(box).forEach(visit);
    order.unshift(box);
  };
  boxes.forEach(visit);
  const depths = new Map<Box, number>();
  for (const [index, box] of order.entries()) {
    for (const target of targetsOf(box).filter((each) => order.indexOf(each) > index))
      depths.set(target, Math.max(depths.get(target) ?? 0, (depths.get(box) ?? 0) + 1));
  }
  const columns: Box[][] = [];
  for (const box of boxes) (columns[depths.get(box) ?? 0] ??= []).push(box);
  return columns;
}

export interface Layout {
  frames: Map<string, Frame>;
  /** For a box, where lines on their way to it cross earlier columns, from left to right. */
  lanes: Map<string, Frame[]>;
  width: number;
  height: number;
}

/** Places each box as near as it can to the height of the lines that lead to it, and keeps lanes free for long lines. */
export function layOut(boxes: Box[]): Layout {
  const [frames, lanes] = [new Map<string, Frame>(), new Map<string, Frame[]>()];
  /** The heights at which lines to each box leave the column before. */
  let arrivals = new Map<string, number[]>();
  const wish = (key: string): number => {
    const heights = arrivals.get(key) ?? [];
    return heights.reduce((sum, y) => sum + y, 0) / (heights.length || 1);
  };
  const columns = columnsOf(boxes);
  let bottom = 0;
  for (const [index, column] of columns.entries()) {
    const here = new Map(column.map((box) => [box.key, box]));
    const passing = [...arrivals.keys()].filter((key) => !here.has(key) && !frames.has(key));
    const departures = new Map<string, number[]>();
    const x = MARGIN + index * (BOX_WIDTH + GAP_X);
    let free = MARGIN;
    for (const key of [...here.keys(), ...passing].sort((a, b) => wish(a) - wish(b))) {
      const ports = here.get(key)?.ports;
      const y = Math.max(free, wish(key) - (ports ? 1.5 * HEAD_HEIGHT : 0));
      const height = ports ? HEAD_HEIGHT + ports.length * PORT_HEIGHT : 0;
      if (ports) frames.set(key, { x, y, height });
      else lanes.set(key, [...(lanes.get(key) ?? []), { x, y, height }]);
      const leaving = ports?.flatMap(({ targets }, port) => targets.map((to) => ({ to, at: y + portY(port) })));
      for (const { to, at } of leaving ?? [{ to: key, at: y }]) departures.set(to, [...(departures.get(to) ?? []), at]);
      free = y + height + GAP_Y;
      bottom = Math.max(bottom, y + height);
    }
    arrivals = departures;
  }
  // The last half gap is room for a line that turns back.
  const width = MARGIN + columns.length * (BOX_WIDTH + GAP_X) - GAP_X / 2;
  return { frames, lanes, width, height: bottom + MARGIN };
}
