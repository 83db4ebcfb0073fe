import path from 'node:path';
import * as z from 'zod';
import type { Subject } from '../../reporting/problems.js';
import { sha256 } from '../sources/content-hash.js';

/**
 * The stored format of the history. Later releases must go on reading every format that was ever written.
 *
 *     bundles/NAME-HASH/record.json       a `HistoryRecord`; the same under files/ for a loose file
 *     bundles/NAME-HASH/SHA256            the content of one file, shared by all of the bundle's versions
 *     bundles/NAME-HASH/approved-ID.json  an `Approval`
 *     held/bundles-NAME-HASH.json         a `HeldMark`
 *
 * Replicas that share no history write these in the first watched folder:
 *
 *     .deployed-bundles-NAME-HASH.json    an `Announcement`
 *     .held/bundles-NAME-HASH.json        a `Question`
 */
export const FORMAT = 1;
export const RECORD_FILE = 'record.json';
export const QUESTIONS = '.held';

const format = z.literal(FORMAT);
const subject = { kind: z.enum(['bundle', 'file']), name: z.string() };

const keptVersion = z.object({
  /** The start of the hash of its files. */
  id: z.string(),
  version: z.string(),
  at: z.string(),
  by: z.string().optional(),
  /** For a bundle: where it last ran, within its watched folder. That tells whether it was confined. */
  path: z.string().optional(),
  form: z.enum(['folder', 'archive', 'single-file', 'loose']),
  files: z.array(z.object({ name: z.string(), sha256: z.string().regex(/^[\da-f]{64}$/), size: z.int() })),
  /** For a loose file: which of `files` were its siblings, and which it referred to. */
  siblings: z.array(z.string()).optional(),
  referred: z.array(z.string()).optional(),
});

export const historyRecord = z.object({
  format,
  ...subject,
  /** The path, within its watched folder, whose last good version is the newest one here. A removal takes it away. */
  path: z.string().optional(),
  /** Newest first. */
  versions: z.array(keptVersion),
});

export const heldMark = z.object({
  format,
  ...subject,
  /** Set if the version `id` is held back because it would break callers. */
  refusal: z.object({ id: z.string(), message: z.string(), at: z.string() }).optional(),
});

export const approval = z.object({ format, id: z.string(), by: z.string(), at: z.string() });
export const announcement = approval.extend({ seal: z.hash('sha256').optional() });
export const question = z.object({ format, ...subject, id: z.string() });

export type KeptVersion = z.output<typeof keptVersion>;
export type HistoryRecord = z.output<typeof historyRecord>;
export type HeldMark = z.output<typeof heldMark>;
export type Approval = z.output<typeof approval>;
export type Announcement = z.output<typeof announcement>;
export type Question = z.output<typeof question>;

/** A subject's folder within the history. The hash keeps apart names that a file system would take for one. */
export function folderOf({ kind, name }: Subject): string {
  return `${kind}s/${name.replace(/[^\w-]/g, '_').slice(0, 60)}-${sha256(name).slice(0, 12)}`;
}

export const markOf = (held: Subject): string => `held/${folderOf(held).replace('/', '-')}.json`;
export const questionOf = (held: Subject): string => `${QUESTIONS}/${path.basename(markOf(held))}`;
export const announcementOf = (deployed: Subject): string => `.deployed-${folderOf(deployed).replace('/', '-')}.json`;
export const approvalOf = (approved: Subject, id: string): string => `${folderOf(approved)}/approved-${id}.json`;

/** The size of each content that these versions hold, by its hash. */
export function contentsOf(versions: readonly KeptVersion[]): Map<string, number> {
  return new Map(versions.flatMap(({ files }) => files.map(({ sha256: digest, size }) => [digest, size] as const)));
}

export const bytesOf = (versions: readonly KeptVersion[]): number =>
  [...contentsOf(versions).values()].reduce((sum, size) => sum + size, 0);
