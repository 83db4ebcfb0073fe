import fs from 'node:fs';
import * as lib from 'libxml2-wasm/lib/libxml2.mjs';
import { field, rankNodes } from '../../../host/services/mapping/documents/xml-memory.js';
import { XmlSource } from '../../../host/services/mapping/documents/xml-source.js';

const XML = '<p:a xmlns:p="urn:p" x="1" p:y="2"><b>text</b><p:c xmlns:q="urn:q" z="3"/></p:a>';
const Struct = lib.XmlNodeStruct;

test('each field that is read from memory is where the bindings read it', () => {
  const source = new XmlSource(XML);
  const nodes = [...rankNodes(source.top).keys()];
  expect(nodes.map(Struct.type)).toEqual([9, 1, 2, 2, 1, 3, 1, 2]);
  for (const node of nodes.slice(1)) {
    expect([field.type(node), field.next(node)]).toEqual([Struct.type(node), Struct.next(node)]);
    expect([field.firstChild(node), field.namespace(node)]).toEqual([Struct.children(node), Struct.namespace(node)]);
    const memory = Buffer.from(lib.XmlNodeSetStruct.nodeTable(0, 0).buffer);
    expect(memory.toString('utf8', field.name(node), memory.indexOf(0, field.name(node)))).toBe(Struct.name_(node));
  }
  source.dispose();
});

test('fields are still read after the memory has grown', () => {
  const size = () => lib.XmlNodeSetStruct.nodeTable(0, 0).buffer.byteLength;
  const small = new XmlSource(XML);
  const [before, root] = [size(), field.firstChild(small.top)];
  const large = new XmlSource(`<a>${'x'.repeat(before)}</a>`);
  expect(size()).toBeGreaterThan(before);
  expect(field.firstChild(small.top)).toBe(root);
  large.dispose();
  small.dispose();
});

test('every binding that the mapping engine names is there', () => {
  const names = ['documents/xml-source', 'documents/json-mirror', 'xpath/engine'].flatMap((file) =>
    fs.readFileSync(`host/services/mapping/${file}.ts`, 'utf8').match(/(?<=\blib\.)\w+/g),
  );
  expect(names).toContain('xmlReadMemory');
  expect(names.filter((name) => lib[name] === undefined)).toEqual([]);
});
