// What the benchmark has measured, and whether each figure meets its target.
export const results = [];

/** `against` is what the figure is compared with; `bound` is the target for their ratio, or else for the figure. */
export function report(measure, value, unit, { against, atLeast, atMost, note } = {}) {
  const ratio = against && value / against.value;
  const judged = ratio ?? value;
  const target = atLeast ? `>= ${atLeast}` : atMost && `<= ${atMost}`;
  const met = target && (atLeast ? judged >= atLeast : judged <= atMost);
  results.push({
    measure,
    value,
    unit,
    against,
    ratio,
    target: target && `${target}${against ? 'x' : ` ${unit}`}`,
    met,
    note,
  });
}

export function printTable() {
  const show = (number) =>
    Math.abs(number) >= 100 ? number.toFixed(0) : number.toPrecision(2).replace('1.0e+2', '100');
  const rows = results.map(({ measure, value, unit, against, ratio, target = '', met, note = '' }) => [
    measure,
    `${show(value)} ${unit}`,
    against ? `${against.name} ${show(against.value)}` : '',
    ratio ? `${ratio.toFixed(2)}x` : '',
    target,
    target && (met ? 'met' : 'MISSED'),
    note,
  ]);
  rows.unshift(['Measure', 'Plugbay', 'Against', 'Ratio', 'Target', '', '']);
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  for (const row of rows)
    console.log(
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('  ')
        .trimEnd(),
    );
}
