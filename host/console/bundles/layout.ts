import type { Box } from './wiring.js';

export const BOX_WIDTH = 250;
export const HEAD_HEIGHT = 48;
export const PORT_HEIGHT = 24;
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

/** Places each box as near as it can to the height of the lines that lead to it. */
export function layOut(boxes: Box[]): { frames: Map<string, Frame>; width: number; height: number } {
  const frames = new Map<string, Frame>();
  const arrivals = new Map<string, number[]>();
  const wish = ({ key }: Box): number => {
    const heights = arrivals.get(key) ?? [];
    return heights.reduce((sum, y) => sum + y, 0) / (heights.length || 1) - HEAD_HEIGHT / 2;
  };
  const columns = columnsOf(boxes);
  let bottom = 0;
  for (const [index, column] of columns.entries()) {
    let free = MARGIN;
    for (const box of column.toSorted((a, b) => wish(a) - wish(b))) {
      const [y, height] = [Math.max(free, wish(box) - 2 * PORT_HEIGHT), HEAD_HEIGHT + box.ports.length * PORT_HEIGHT];
      frames.set(box.key, { x: MARGIN + index * (BOX_WIDTH + GAP_X), y, height });
      for (const [port, { targets }] of box.ports.entries())
        for (const key of targets) arrivals.set(key, [...(arrivals.get(key) ?? []), y + portY(port)]);
      free = y + height + GAP_Y;
      bottom = Math.max(bottom, y + height);
    }
  }
  // The last half gap is room for a line that turns back.
  return { frames, width: MARGIN + columns.length * (BOX_WIDTH + GAP_X) - GAP_X / 2, height: bottom + MARGIN };
}
