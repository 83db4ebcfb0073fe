// Parses JSON and YAML off the host's thread. Node runs this file as it is, so it is plain CommonJS.
const { parentPort } = require('node:worker_threads');

/** About how many characters the host takes in at a time. */
const PIECE_SIZE = 200_000;
/** Aliases may make a document this many times larger, or any document this large. */
const [MOST_GROWTH, ALWAYS_ALLOWED] = [20, 20_000_000];
const DEEPEST = 500;

class Refusal extends Error {
  constructor(reason, line) {
    super(reason);
    this.line = line;
  }
}

const lineAt = (text, offset) => text.slice(0, offset).split(/\r\n?|\n/).length;
const isContainer = (value) => typeof value === 'object' && value !== null;

/** People add comments and trailing commas, and what they mean is plain. */
function parseLooseJson(text) {
  const { parse, printParseErrorCode } = require('jsonc-parser');
  const errors = [];
  const value = parse(text, errors, { allowTrailingComma: true });
  if (errors.length === 0) return value;
  if (text.trim() === '') throw new Refusal('it is empty. Copy it again.', 1);
  const [{ error, offset }] = errors;
  const words = printParseErrorCode(error).replace(/\B[A-Z]/g, ' $&');
  const cause =
    !text.slice(offset).trimEnd().includes('\n') && !text.trimEnd().endsWith('}')
      ? 'it is cut short'
      : words.toLowerCase();
  throw new Refusal(`it is not valid JSON: ${cause}. Correct it, or copy it again.`, lineAt(text, offset));
}

function remedyFor(text) {
  if (/^\s*```/.test(text)) return 'Remove the ``` lines around it.';
  if (/^\s*<(?:!doctype|html)/i.test(text)) return 'It is a web page. Save the raw file instead.';
  if (/:\xA0|^ *\xA0/m.test(text)) return 'It has no-break spaces, as from a web page. Replace them with plain ones.';
  return 'Correct it.';
}

function parseYaml(text, lines, notes) {
  const yaml = require('js-yaml');
  // Only a number that reads back as it is written becomes one, so that 010, 1.10 and long integers keep their digits.
  const resolve = (written) => written !== null && /\d/.test(written) && String(Number(written)) === written;
  const number = new yaml.Type('tag:yaml.org,2002:float', { kind: 'scalar', resolve, construct: Number });
  const asText = (tag) => new yaml.Type(`tag:yaml.org,2002:${tag}`, { kind: 'scalar' });
  const schema = yaml.FAILSAFE_SCHEMA.extend({
    implicit: [yaml.types.null, yaml.types.bool, number, yaml.types.merge],
    explicit: ['int', 'binary', 'timestamp'].map(asText),
  });
  const starts = [];
  const listener = (event, state) => {
    if (event === 'open') return starts.push(state.line + 1);
    const line = starts.pop();
    if (isContainer(state.result) && !lines.has(state.result)) lines.set(state.result, line);
  };
  const load = (json) => {
    try {
      return yaml.loadAll(text, { schema, json, listener: /(?:^|[\s,[])&\S/.test(text) ? listener : undefined });
    } catch (error) {
      if (!(error instanceof yaml.YAMLException)) throw error;
      const line = error.mark && error.mark.line + 1;
      if (error.reason !== 'duplicated mapping key')
        throw new Refusal(`it is not valid YAML: ${error.reason}. ${remedyFor(text)}`, line);
      // Many published documents repeat a key, mostly in an example.
      notes.push({ reason: 'a key is repeated, and only its last value counts. Keep one.', line });
      return load(true);
    }
  };
  const documents = load(false);
  const [first, second] = documents.filter((each) => each != null);
  if (second === undefined) return first;
  const line = lineAt(text, [...text.matchAll(/^---/gm)].at(-1)?.index ?? 0);
  throw new Refusal('it holds several YAML documents. Save each in a file of its own.', line);
}

function parse(text, isJson, lines, notes) {
  try {
    return JSON.parse(text);
  } catch {
    return isJson && /^\s*(?:[{[/]|$)/.test(text) ? parseLooseJson(text) : parseYaml(text, lines, notes);
  }
}

/** The size of each large container with its aliases written out. It also notes in each reference which file holds it. */
function measure(root, { text, file }, lines) {
  const most = Math.max(ALWAYS_ALLOWED, text.length * MOST_GROWTH);
  const sizes = new Map();
  const sizeOf = (value, depth) => {
    if (!isContainer(value)) return typeof value === 'string' ? value.length + 3 : 5;
    const known = sizes.get(value);
    if (known > 0) return known;
    if (known === 0) throw new Refusal('a YAML alias holds itself, and so never ends. Use $ref.', lines.get(value));
    if (depth > DEEPEST) throw new RangeError();
    sizes.set(value, 0);
    if (typeof value.$ref === 'string') value.$file = file;
    let size = 2;
    for (const key of Object.keys(value)) size += key.length + sizeOf(value[key], depth + 1);
    if (size > most) {
      throw new Refusal(`its YAML aliases expand to more than ${most} characters. Use $ref.`, lines.get(value));
    }
    if (size > PIECE_SIZE || lines.size > 0) sizes.set(value, size);
    else sizes.delete(value);
    return size;
  };
  sizeOf(root, 0);
  return (value) => sizes.get(value) ?? 0;
}

/** Cuts a value into pieces: each is the path of a container, and the JSON text of some of its entries. */
function cut(container, path, sizeOf, pieces) {
  let [entries, size] = [[], 0];
  const flush = () => {
    pieces.push([path, `[${entries.join(',')}]`]);
    [entries, size] = [[], 0];
  };
  for (const [key, value] of Object.entries(container)) {
    const isLarge = sizeOf(value) > PIECE_SIZE;
    const entry = JSON.stringify([key, isLarge ? (Array.isArray(value) ? [] : {}) : value]);
    entries.push(entry);
    size += entry.length;
    if (isLarge || size > PIECE_SIZE) flush();
    if (isLarge) cut(value, [...path, key], sizeOf, pieces);
  }
  flush();
  return pieces;
}

parentPort.on('message', (request) => {
  try {
    const [lines, notes] = [new Map(), []];
    const root = parse(request.text, request.isJson, lines, notes);
    parentPort.postMessage({ pieces: cut({ root }, [], measure(root, request, lines), []), notes });
  } catch (error) {
    if (error instanceof Refusal) parentPort.postMessage({ reason: error.message, line: error.line });
    else if (error instanceof RangeError) parentPort.postMessage({ reason: `it is nested more than ${DEEPEST} deep.` });
    else throw error;
  }
});
