import { Document, isMap, parseDocument } from 'yaml';
import { InvalidInputError } from '../../../sdk/index.js';

/** An input or output that a view keeps, with the columns that it keeps. */
export interface Kept {
  readonly id: string;
  readonly parameters: readonly Kept[];
}

export interface ViewSketch {
  /** Its id is this, after the file's name and `_`. */
  readonly name: string;
  readonly from: string;
  readonly inputs: readonly Kept[];
  readonly outputs: readonly Kept[];
}

/** One line for each, so that a line can be deleted to leave it out, or its key changed to rename it. */
const picksOf = (all: readonly Kept[]): Map<string, unknown> =>
  new Map(
    all.map(({ id, parameters }) => [id, parameters.length > 0 ? { from: id, columns: picksOf(parameters) } : id]),
  );

/** A `NAME.services.yaml` with these views. They are added to the text of an `earlier` one, which keeps its comments. */
export function writeViews(views: readonly ViewSketch[], earlier?: string): string {
  // Read with any other schema, `007` would be written back as `7`.
  const document = earlier === undefined ? new Document({}) : parseDocument(earlier, { schema: 'failsafe' });
  const services = document.get('services');
  if (document.errors.length > 0 || !isMap(document.contents) || (services !== undefined && !isMap(services)))
    throw new InvalidInputError('The file of that group cannot be read. Mend it, or choose another group.');
  if (services === undefined) document.set('services', document.createNode({}));
  for (const { name, from, inputs, outputs } of views) {
    const view = { from, inputs: picksOf(inputs), outputs: picksOf(outputs) };
    // An id such as `null` must stay text for the host, which reads YAML's usual schema.
    const text = new Document(view, { aliasDuplicateObjects: false }).toString();
    document.setIn(['services', name], parseDocument(text, { schema: 'failsafe' }).contents);
  }
  return document.toString({ lineWidth: 0 });
}
