import { TimeSlice, type Artifact } from 'plugbay/sdk';
import {
  errorAt,
  omissionFor,
  Unusable,
  type Api,
  type Omission,
  type Operation,
  type Threads,
} from '../shared/importer.js';
import { Document, isObject, objectOf, textOf } from './document.js';
import { OperationReader } from './operation.js';
import { Parser } from './parser.js';

const METHODS = /^(?:get|put|post|delete|options|head|patch|trace|query)$/i;

function checkVersion(document: Document, { location }: Artifact): void {
  const { openapi, swagger, swaggerVersion, paths } = document.root;
  const key = openapi !== undefined ? 'openapi' : swagger !== undefined ? 'swagger' : 'swaggerVersion';
  const version = textOf(openapi ?? swagger ?? swaggerVersion);
  if (version === undefined) {
    throw errorAt(
      { file: location, line: 1 },
      `it is no OpenAPI document: its top has no "openapi" or "swagger" version. Copy it again.`,
    );
  }
  if (!(key === 'openapi' ? /^3(?:\.|$)/ : /^2(?:\.|$)/).test(version.trim())) {
    throw errorAt(document.where(key), `"${key}: ${version}" is not read. Convert it to OpenAPI 2.0 or 3.`);
  }
  if (paths != null && !isObject(paths))
    throw errorAt(document.where('paths'), `"paths" must hold each path as a key. Correct it.`);
}

async function readOperations(document: Document): Promise<Pick<Api, 'operations' | 'omissions'>> {
  const operations: Operation[] = [];
  const omissions: Omission[] = [];
  const reader = new OperationReader(document);
  const slice = new TimeSlice();
  const attempt = async <T>(path: string, labels: string[], work: () => T): Promise<T | undefined> => {
    if (slice.isOver) await slice.pause();
    try {
      return await document.withFiles(work);
    } catch (error) {
      const subject = labels.length === 1 ? (labels[0] as string) : path;
      omissions.push(omissionFor(error, subject, () => document.where(path), labels));
      return undefined;
    }
  };

  const { root } = document;
  const paths = await document.withFiles(() => ({ ...document.resolve(root.paths), ...objectOf(root['x-ms-paths']) }));
  for (const [path, given] of Object.entries(paths).filter(([key]) => !key.startsWith('x-'))) {
    const labels = ['GET', 'HEAD', 'PUT', 'POST', 'PATCH', 'DELETE'].map((method) => `${method} ${path}`);
    const item = (await attempt(path, labels, () => document.resolve(given))) ?? {};
    const usual = Object.entries(item).filter(([key]) => METHODS.test(key));
    for (const [key, operation] of [...usual, ...Object.entries(objectOf(item.additionalOperations))]) {
      const [method, label] = [key.toUpperCase(), `${key.toUpperCase()} ${path}`];
      const read = await attempt(path, [label], () => {
        if (!isObject(operation)) throw new Unusable('it is empty. Give it its responses.');
        return reader.read(method, path, item, operation);
      });
      if (read) operations.push(read.operation);
      for (const note of read?.notes ?? [])
        omissions.push({ error: errorAt(document.where(path), `${label} ${note}`) });
    }
  }
  return { operations, omissions };
}

/** Reads an OpenAPI document, with the files that it refers to. */
export async function readOpenApi(artifact: Artifact, threads: Threads): Promise<Api> {
  const parser = new Parser(threads);
  const document = await Document.open(artifact, parser);
  checkVersion(document, artifact);
  const { info, components, definitions, parameters, webhooks } = document.root;
  const { operations, omissions } = await readOperations(document);
  const holdsParts = (components ?? definitions ?? parameters) !== undefined && webhooks === undefined;
  const isEmpty = operations.length + omissions.length === 0 && !holdsParts;
  const empty = {
    error: errorAt(document.where('paths'), 'it has no operations under "paths", so it makes no services.'),
  };
  return {
    title: textOf(objectOf(info).title),
    operations,
    omissions: [...(isEmpty ? [empty] : omissions), ...parser.notes.map((error) => ({ error }))],
  };
}
