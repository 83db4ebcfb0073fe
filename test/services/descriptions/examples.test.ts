import fs from 'node:fs';
import { lintDescription } from '../../../host/services/descriptions/lint.js';
import { readDescription } from '../../../host/services/descriptions/from-xml.js';
import { compileMapping } from '../../../host/services/mapping/compile.js';
import { context } from '../mapping/mappings.js';

const page = fs.readFileSync(new URL('../../../docs/reference/examples.md', import.meta.url), 'utf8');
const examples = [...page.matchAll(/```xml\n([^]*?)```/g)].map(([, xml]) =>
  readDescription(xml, { location: 'examples.md' }),
);
const plan = (id) => compileMapping(examples.find(({ description }) => description.id === id).description);

test('each worked example loads without warnings, and the page configures what it reads', () => {
  expect(examples.map(({ description }) => description.id)).toEqual([
    'towns',
    'weather',
    'change-contact',
    'upload',
    'download',
    'place-order',
    'sign-up',
    'find-people',
  ]);
  for (const { description, warnings } of examples) {
    expect([...warnings, ...lintDescription(description)]).toEqual([]);
    const { valueNames, secretNames } = compileMapping(description).needs;
    for (const name of [...valueNames, ...secretNames]) expect(page).toContain(`  ${name}: `);
  }
});

test('the REST example reads the answer that the page shows', () => {
  const returned = { 'response-entity': /reads `(.*)`/.exec(page)[1] };
  expect(plan('towns').mapOut({}, returned, context)).toEqual({ country: 'Norway', places: [{ name: 'Oslo' }] });
});

test('the SOAP example fills its envelope and reports a fault', () => {
  const order = plan('place-order');
  expect(order.mapIn({ lines: [{ sku: 'A', quantity: '2' }] }, context)['request-entity']).toContain(
    '<o:order><o:buyer>ada</o:buyer><o:line unit="piece" sku="A">2</o:line></o:order>',
  );
  const fault =
    '<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body><Fault><faultstring xmlns="">Sold out</faultstring></Fault></Body></Envelope>';
  expect(order.faultOf({}, { 'response-entity': fault }, context)).toBe('Sold out');
});
