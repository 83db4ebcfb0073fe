import type { Finding, Updates } from '../../framework/index.js';
import { ownerOf } from '../catalog/entry.js';
import type { CatalogView } from '../catalog/view.js';

/** Holds back an edit after which a service would not fit those that it is made of: its own edit, or else theirs. */
export function* keepDerived({
  before,
  after,
  going,
}: {
  before: CatalogView;
  after: CatalogView;
  going: Updates;
}): Generator<Finding> {
  for (const entry of after.derived) {
    const { id } = entry.description;
    const [misfit, earlier, key] = [entry.derivation?.misfit, before.get(id), ownerOf(entry)];
    if (!misfit) continue;
    const { effect, proposer } = going.get(key) ?? {};
    const wasBroken = earlier?.derivation?.misfit !== undefined;
    if (proposer ?? (effect === 'replaces' && !wasBroken)) {
      const reason = `Its service "${id}" would not work. ${misfit.message}`;
      // What it lacks may come in any other file.
      yield { key, objection: { code: 'HELD_BACK', reason }, concernsAll: true };
    } else if (!earlier || wasBroken) {
      yield { key };
    } else {
      const reason = `It would break the service "${id}". ${misfit.message} Change ${entry.origin} along with it, or remove that first.`;
      const changed = earlier.derivation?.reaches.filter((each) => after.source(each.description.id) !== each) ?? [];
      const editors = changed.flatMap((each) => [each, after.source(each.description.id) ?? each]).map(ownerOf);
      for (const editor of new Set(editors))
        if ((going.get(editor)?.effect ?? 'removes') !== 'removes')
          yield { key: editor, objection: { code: 'HELD_BACK', reason }, related: [key] };
    }
  }
}
