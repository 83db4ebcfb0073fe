import { createLog } from '../../host/reporting/pino-log.js';

test('each line has the time of its own millisecond', () => {
  const times = ['2026-12-31T23:59:59.007Z', '2026-12-31T23:59:59.999Z', '2027-01-01T00:00:00.000Z'];
  let written = '';
  const log = createLog('info', (lines) => (written += lines));
  const { now } = Date;
  try {
    for (const time of times) {
      Date.now = () => Date.parse(time);
      log.info('tick');
    }
  } finally {
    Date.now = now;
  }
  log.flush();
  expect(
    written
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).time),
  ).toEqual(times);
});
