import type { ComponentContext, IServiceManager } from 'plugbay/sdk';
import type { Monitor } from './monitor.js';

/**
 * Tells the host when the monitor's services change. It is a component of its own because a call to a transport that
 * is bound to `IServiceManager` holds every component of the host.
 */
export class Announcer {
  monitor!: Monitor;
  manager!: IServiceManager;

  activate(context: ComponentContext): void {
    this.monitor.onChange = () => this.manager.catalogChanged();
    context.onDispose(() => (this.monitor.onChange = undefined));
  }
}
