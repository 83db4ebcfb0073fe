import { startHost } from '../../support/host.js';
import { as, GUARDED, ORDER } from '../catalog-samples.js';

const ORDERED = { customer: 'A "b" \u2028 😀', lines: [{ item: 'tea', count: 2 }] };

test('a call alone gets the answer that the MCP library gives it in a batch', async () => {
  const host = await startHost({ ...GUARDED, files: { ...GUARDED.files, 'order.service.ts': ORDER } });
  const call = (params, more) => ({ jsonrpc: '2.0', id: 7, method: 'tools/call', params, ...more });
  const cases = [
    [call({ name: 'order-total', arguments: ORDERED }), '"total":"2"'],
    [call({ name: 'order-total', arguments: ORDERED }), '"total":2', '?typed=true&group=general'],
    [call({ name: 'order-total', arguments: { ...ORDERED, customer: 'nobody' } }), 'isError'],
    [call({ name: 'order-total', arguments: { size: 1 } }), 'INVALID_INPUT'],
    [call({ name: 'menu', _meta: { progressToken: 1, 'mine/note': 'x' } }, { id: 'a"b' }), '"id":"menu"'],
    [call({ name: 'menu' }), 'SERVICE_NOT_FOUND', '?group=other'],
    [call({ name: 'menu' }), 'SERVICE_NOT_FOUND', '?effect=read'],
    [call({ name: 'menu' }), 'SERVICE_NOT_FOUND', '?text=order'],
    [call({ name: 'payroll' }), 'There is no service', '?group=general'],
    [call({ name: 'payroll' }), 'There is no service', '?group=other'],
    [call({ name: 'call_service', arguments: { id: 'menu' } }), '"id":"menu"', '?tools=search'],
    [call({ name: 'menu' }), 'There is no tool', '?tools=search'],
    [call({ name: 'menu', arguments: [] }), 'error'],
    [call({ name: 7 }), 'error'],
    [call({ name: 'menu' }), 'Unsupported protocol version', '', '1999-01-01'],
  ];
  for (const [message, expected, query = '', version = '2025-03-26'] of cases) {
    const headers = { ...as('eve'), 'x-request-id': 'r', 'mcp-protocol-version': version };
    const [alone, batch] = await Promise.all(
      [message, [message]].map((body) => host.post(`/mcp${query}`, body, headers)),
    );
    expect(alone.text).toContain(expected);
    expect([alone.status, alone.body]).toEqual([batch.status, [batch.body].flat()[0]]);
  }
  for (const more of [{ jsonrpc: '1.0' }, { id: 1.5 }, { id: null }, { other: 1 }])
    expect((await host.post('/mcp', call({ name: 'menu' }, more), as('eve'))).status).toBe(400);
});
