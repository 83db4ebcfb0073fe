import { fileKey, needsLead, type Problem } from '../../reporting/problems.js';
import { compareNames } from '../components/runnable.js';
import type { Table } from './table.js';

const RUNS_WITH_EARLIER = 'Its last good version runs without the settings that came with this edit.';

/** Why loose files are not live as they are offered, and what is wrong by now with the files of running bundles. */
export function fileProblemsIn(table: Table): Problem[] {
  const { files, contents, selection } = table;
  const problems: Problem[] = [];
  for (const location of files.locations()) {
    const objection = table.objectionTo({ kind: 'file', name: location });
    if (!objection) continue;
    const { code, reason } = objection;
    const kept = contents.kept.has(fileKey(location)) ? ` ${RUNS_WITH_EARLIER}` : '';
    const message = (needsLead(objection) ? `${location} is held back. ${reason}` : reason) + kept;
    const marks = code === 'BREAKS_CALLERS' ? ({ awaitsApproval: true } as const) : {};
    problems.push({ code, location, message, ...(code !== 'REFUSED' && { heldBack: true }), ...marks });
  }
  for (const { name, location } of selection.candidates.values()) {
    const objection = files.objectionTo(files.documents.all(table.running(name)), false);
    if (objection) problems.push({ code: objection.code, location, message: objection.reason });
  }
  return problems.sort((a, b) => compareNames(a.location, b.location));
}
