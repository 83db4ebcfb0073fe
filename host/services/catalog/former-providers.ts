import type { BundleStatus, Framework } from '../../framework/index.js';

export type ProviderKind = 'IServiceTransport' | 'IServiceCredentialsProvider';

/** A provider tells its id only while it runs. This remembers whose each id was, to say which bundle to start. */
export class FormerProviders {
  private readonly bundleOf = new Map<string, string>();

  constructor(private readonly framework: Pick<Framework, 'admission' | 'bundle' | 'bundles'>) {}

  /** Differs when `awaited` does. */
  get stamp(): string {
    return this.framework.admission.awaited.map(({ name }) => name).join();
  }

  /** The bundles that wait for the store. */
  awaited(): BundleStatus[] {
    return this.framework.admission.awaited.flatMap(({ name }) => this.framework.bundle(name) ?? []);
  }

  note({
    transports,
    credentialsProviders,
  }: Record<'transports' | 'credentialsProviders', ReadonlyMap<string, { bundle: string }>>): void {
    for (const [id, { bundle }] of transports) this.bundleOf.set(`IServiceTransport ${id}`, bundle);
    for (const [id, { bundle }] of credentialsProviders) this.bundleOf.set(`IServiceCredentialsProvider ${id}`, bundle);
  }

  /** Gives a provider's remedy, if a stopped bundle is or may be why it is missing. It reads the bundles' states once. */
  remedies(): (kind: ProviderKind, id: string) => string | undefined {
    let stopped: BundleStatus[] | undefined;
    return (kind, id) => {
      stopped ??= this.framework.bundles().filter(({ state }) => state === 'disabled');
      const former = this.bundleOf.get(`${kind} ${id}`);
      if (stopped.some(({ name }) => name === former))
        return ` Its bundle "${former}" is stopped. Start it with "plugbay start ${former}".`;
      if (former !== undefined) return undefined;
      const hasRun = new Set(this.bundleOf.values());
      const [only, other] = stopped.filter(
        ({ name, components }) => !hasRun.has(name) && components.some(({ provides }) => provides.includes(kind)),
      );
      if (!only) return undefined;
      const where = other ? 'one of the bundles that are stopped' : `the bundle "${only.name}", which is stopped`;
      return ` It may be in ${where}. Start it, or else correct the id or install what provides it.`;
    };
  }
}
