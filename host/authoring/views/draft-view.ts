// A view that is being made in the console: the file that it would be saved in, and the service that it would be.
import path from 'node:path';
import { decodeText, ForbiddenError, InvalidInputError } from '../../../sdk/index.js';
import { fileInMemory, FileVersion } from '../../framework/index.js';
import { deriveAll } from '../../services/catalog/derive.js';
import type { CatalogEntry } from '../../services/catalog/entry.js';
import { setsOf } from '../../services/catalog/readers.js';
import type { Deployed, Order } from '../../services/deploy/deployer.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { savingPlace } from '../from-sample/save-draft.js';
import { assertMayReplace, readIfThere, type Replace } from '../saving/replacing.js';
import { writeViews, type Kept, type ViewSketch } from './write-view.js';

const DEEPEST = 20;

export interface ViewDraft {
  readonly fileName: string;
  readonly text: string;
  readonly entry: CatalogEntry;
}

function refuse(detail: string): never {
  throw new InvalidInputError(detail);
}

function keptIn(value: unknown, depth = 0): Kept[] {
  const wrong = (): never => refuse('"inputs" and "outputs" must be lists of {"id", "parameters"}.');
  if (!Array.isArray(value) || depth > DEEPEST) return wrong();
  return value.map((each: Partial<Kept> | null) =>
    typeof each?.id === 'string' ? { id: each.id, parameters: keptIn(each.parameters ?? [], depth + 1) } : wrong(),
  );
}

function word(value: unknown, what: string): string {
  if (typeof value === 'string' && /^[\p{L}\p{N}_-]{1,60}$/u.test(value)) return value;
  return refuse(`The ${what} must be up to 60 letters, digits, "_" and "-".`);
}

/** Throws `INVALID_INPUT` with the cause if the view would not work. */
export async function draftView(
  body: Record<string, unknown>,
  { deployer, framework, catalog }: ServiceLayer,
): Promise<ViewDraft> {
  const [group, name] = [word(body.group, 'group'), word(body.name, 'name')];
  const from = typeof body.from === 'string' ? body.from : refuse('"from" must be the id of a service.');
  const sketch: ViewSketch = { name, from, inputs: keptIn(body.inputs), outputs: keptIn(body.outputs) };
  const fileName = `${group}.services.yaml`;
  const file = path.join(deployer.folder, fileName);
  const earlier = await readIfThere(file);
  const text = writeViews([sketch], earlier && decodeText(earlier));
  const version = new FileVersion(fileInMemory(deployer.folder, file, Buffer.from(text), fileName));
  const [reading] = await framework.files.readAside([version], []);
  const own = reading ? setsOf(reading).flatMap(({ entries }) => entries) : [];
  if (!own.some(({ derive }) => derive))
    refuse(reading?.refusal ?? 'No bundle reads views here. Start plugbay-compose.');
  const index = new Map([...catalog.view.entries(), ...own].map((each) => [each.description.id, each]));
  deriveAll(index, () => catalog.view.coded);
  const entry = index.get(`${group}_${name}`) as CatalogEntry;
  if (entry.derivation?.misfit) refuse(entry.derivation.misfit.message);
  // `coded` keeps the catalog from remembering it.
  return { fileName, text, entry: { ...entry, file: undefined, coded: true } };
}

export async function saveView(
  { fileName, text }: ViewDraft,
  replace: Replace,
  order: Order,
  layer: ServiceLayer,
): Promise<Deployed> {
  const { refusal } = await savingPlace(layer, 'file');
  if (refusal !== undefined) throw new ForbiddenError(refusal);
  const bytes = Buffer.from(text);
  return layer.deployer.propose(order, async () => {
    await assertMayReplace(new Map([[path.join(layer.deployer.folder, fileName), bytes]]), replace, layer.config());
    return { bytes };
  });
}
