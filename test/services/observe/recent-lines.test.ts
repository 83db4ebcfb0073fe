import { checkConfig } from '../../../host/config/parse.js';
import { createLog } from '../../../host/reporting/pino-log.js';
import { SecretMask } from '../../../host/services/observe/log-masking.js';
import { RecentLines } from '../../../host/services/observe/recent-lines.js';

function tapped(data = {}) {
  const state = { config: checkConfig(data, { location: 'test', folder: '/', env: {} }) };
  const lines = new RecentLines(() => state.config);
  return {
    state,
    log: new SecretMask(() => [state.config]).over(lines.tap(createLog('silent'))),
    of: (name) => lines.of({ kind: 'bundle', name }).lines,
  };
}

test("it gives a bundle's last 1,000 lines, and no field sends one to another bundle", () => {
  const { log, of } = tapped();
  for (let count = 1; count <= 2345; count++) log.child({ bundle: 'a' }).info(String(count), { bundle: 'b' });
  log.info('saved', { bundle: 'c', file: 'report.csv' });
  expect([of('a').length, of('a')[0].msg, of('a').at(-1).msg]).toEqual([1000, '1346', '2345']);
  expect([of('b'), of('c')]).toMatchObject([[], [{ msg: 'saved' }]]);
});

test('a secret stays masked in an object, across the place where a text is cut, and after it has been changed', () => {
  const { state, log, of } = tapped({ secrets: { key: 'old-secret' } });
  state.config = tapped({ secrets: { key: 'new-secret' } }).state.config;
  log
    .child({ bundle: 'a' })
    .info('old-secret', { nested: { key: 'old-secret' }, long: `${'x'.repeat(3995)}old-secret` });
  expect(of('a')).toMatchObject([{ msg: '****', nested: "{ key: '****' }", long: expect.stringMatching(/x\*{4}$/) }]);
});

test('past its room, it drops the lines of the bundle that has been quiet for longest', () => {
  const { log, of } = tapped();
  const text = 'x'.repeat(4000);
  for (let bundle = 0; bundle < 12; bundle++)
    for (let count = 0; count < 1000; count++) log.info(text, { bundle: `b${bundle}` });
  expect([of('b0').length, of('b6').length, of('b11').length]).toEqual([0, 1000, 1000]);
});
