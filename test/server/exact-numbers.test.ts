import { startHost } from '../support/host.js';
import { ORDER } from './catalog-samples.js';

test.each(['1.10', '12345678901234567890'])('the input %s keeps its digits over HTTP and MCP', async (number) => {
  const host = await startHost({ files: { 'order.service.ts': ORDER } });
  const post = async (path, body) => (await fetch(host.url + path, { method: 'POST', body })).json();
  const inputs = `{"customer":${number},"lines":[{"item":${number},"count":2}]}`;
  const outputs = { summary: `${number}||`, lines: [{ item: number }] };
  expect(await post('/api/services/order-total/invoke', `{"inputs":${inputs}}`)).toMatchObject({ outputs });
  const call = `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"order-total","arguments":${inputs}}}`;
  expect(await post('/mcp', call)).toMatchObject({ result: { structuredContent: outputs } });
});
