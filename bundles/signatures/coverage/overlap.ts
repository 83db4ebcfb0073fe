export interface Box {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
}

/** Counts marks below a rank in logarithmic time: a Fenwick tree. */
class Tally {
  readonly #sums: Int32Array;

  constructor(size: number) {
    this.#sums = new Int32Array(size + 1);
  }

  add(rank: number, amount: number): void {
    for (let at = rank + 1; at < this.#sums.length; at += at & -at) this.#sums[at] = (this.#sums[at] ?? 0) + amount;
  }

  below(rank: number): number {
    let sum = 0;
    for (let at = rank; at > 0; at -= at & -at) sum += this.#sums[at] ?? 0;
    return sum;
  }
}

/**
 * A box from each list that overlap by more than `tolerance`, both across and down. It sweeps from left to right,
 * counting the open boxes by their tops and bottoms, since trying every pair would stall on a large page.
 */
export function findOverlap<Item extends Box>(
  first: readonly Item[],
  second: readonly Item[],
  tolerance: number,
): [Item, Item] | undefined {
  // Two boxes overlap by more than the tolerance just when they still overlap after shrinking by it.
  const boxes = [first, second]
    .flatMap((items, side) =>
      items.map((item) => {
        const { x, y, width, height } = item;
        return { item, side, left: x, right: x + width - tolerance, top: y, bottom: y + height - tolerance };
      }),
    )
    .filter(({ left, right, top, bottom }) => left < right && top < bottom);
  const levels = [...new Set(boxes.flatMap(({ top, bottom }) => [top, bottom]))].sort((a, b) => a - b);
  const ranks = new Map(levels.map((level, rank) => [level, rank]));
  const openBoxes = (): { tops: Tally; bottoms: Tally } => ({
    tops: new Tally(levels.length),
    bottoms: new Tally(levels.length),
  });
  const [firstOpen, secondOpen] = [openBoxes(), openBoxes()];
  const edges = boxes
    .flatMap((box) => [
      { box, at: box.left, amount: 1 },
      { box, at: box.right, amount: -1 },
    ])
    .sort((a, b) => a.at - b.at || a.amount - b.amount);

  for (const { box, amount } of edges) {
    const [own, others] = box.side === 0 ? [firstOpen, secondOpen] : [secondOpen, firstOpen];
    const [top = 0, bottom = 0] = [ranks.get(box.top), ranks.get(box.bottom)];
    const other =
      amount > 0 &&
      others.tops.below(bottom) > others.bottoms.below(top + 1) &&
      boxes.find(
        (each) =>
          each.side !== box.side &&
          Math.max(each.left, box.left) < Math.min(each.right, box.right) &&
          Math.max(each.top, box.top) < Math.min(each.bottom, box.bottom),
      );
    if (other) return box.side === 0 ? [box.item, other.item] : [other.item, box.item];
    own.tops.add(top, amount);
    own.bottoms.add(bottom, amount);
  }
  return undefined;
}
