import { Listeners } from '../../async/listeners.js';
import type { Leases } from '../components/leases.js';
import type { Content, Reader } from './reader.js';

/** Takes files from the installers that hold them. */
export class Uninstaller {
  /** This installer has let go of a file. */
  readonly done = new Listeners<Reader>();
  /** The locations that are being uninstalled. */
  readonly pending = new Set<string>();

  constructor(private readonly leases: Leases) {}

  keepOnly(readers: readonly Reader[], isWanted: (installer: Reader, file: Content) => boolean): void {
    for (const installer of readers) {
      for (const [location, file] of installer.instance.closing ? [] : (installer.installed ?? [])) {
        if (this.pending.has(location) || isWanted(installer, file)) continue;
        this.pending.add(location);
        const lease = this.leases.take();
        lease.add(installer.instance);
        void installer.inTurn(async () => {
          await installer.uninstall?.(location);
          lease.release();
          this.pending.delete(location);
          this.done.notify(installer);
        });
      }
    }
  }
}
