// The files in fixtures/ are our own, and were saved by LibreOffice Calc.
import fs from 'node:fs';
import { Tables } from '../../../bundles/tables/tables.js';
import { callWith } from '../calls.js';

export const fixture = (name) => fs.readFileSync(new URL(`fixtures/${name}`, import.meta.url));

/** Reads a file as the host would. `release` tells the reader that the host no longer uses this version. */
export async function read(content, tables = new Tables(), name = 'a.table.csv') {
  const controller = new AbortController();
  const artifact = { name, location: 'a', bytes: Buffer.from(content) };
  const result = await tables.read(artifact, { signal: controller.signal });
  const { descriptions } = result;
  const find = async (inputs = {}, { id = 'a_find', ...more } = {}) => {
    const description = descriptions.find((each) => each.id === id);
    const { constants, mapping } = description.inbound;
    const given = { ...inputs, ...constants };
    const nameIn = (end) => end.slice(end.indexOf(':') + 1);
    const parameters = Object.fromEntries(
      mapping.mappings.map(({ source, target }) => [nameIn(target), given[nameIn(source)]]),
    );
    return (await tables.run(callWith(parameters, { description, ...more }))).parameters;
  };
  return { ...result, find, release: () => controller.abort() };
}

/** The names of a table's columns, and then its rows. */
export async function cellsOf(content, id = 'a_find', name = undefined) {
  const { descriptions, find } = await read(content, undefined, name);
  const names = descriptions.find((each) => each.id === id).outbound.parameters[0].parameters.map((each) => each.id);
  return [names, ...(await find({}, { id })).rows.map((row) => names.map((column) => row[column]))];
}
