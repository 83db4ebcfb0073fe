import type { Config } from './config.js';
import type { AccessRule } from './schema.js';

/** Whether `wider` lets in somebody whom `narrower` keeps out, as far as the rules alone can tell. */
function reachesBeyond(wider: AccessRule, narrower: AccessRule): boolean {
  if (narrower.special?.includes('anonymous')) return false;
  if (wider.special?.includes('anonymous')) return true;
  if (narrower.special?.includes('all-authenticated')) return false;
  const lists = ['special', 'users', 'groups'] as const;
  return lists.some((list) => wider[list]?.some((name) => !narrower[list]?.some((each) => each === name)));
}

/** Settings that are valid, but open more than their writer is likely to have meant. */
export function accessWarnings(config: Config, hadAuth: boolean): string[] {
  const { auth, services, groups } = config.data;
  if (!auth) {
    const remedy = 'Put it back, or restart the host if that is what you want.';
    return hadAuth ? [`"auth" has been removed, so every caller is now an admin. ${remedy}`] : [];
  }
  const forAll = services['*']?.invoke;
  return Object.entries({ services, groups }).flatMap(([section, entries]) =>
    Object.entries(entries)
      .filter(
        ([name, { discover, invoke }]) =>
          name !== '*' && !invoke && forAll && discover && reachesBeyond(forAll, discover),
      )
      .map(
        ([name]) =>
          `${section}.${name}.discover limits who sees it, but services."*".invoke lets others call it. ` +
          `Add ${section}.${name}.invoke to say who may.`,
      ),
  );
}
