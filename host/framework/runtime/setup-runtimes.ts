import { memo } from '../../async/memo.js';
import type { ComponentDeclaration } from '../manifest/manifest.js';
import type { BundleRuntime, ComponentDriver } from './driver.js';

interface Opened {
  readonly runtime: BundleRuntime;
  readonly drivers: Set<ComponentDriver>;
  /** Another bundle has imported from it. */
  isShared?: boolean;
}

/** A generation's code, evaluated once for each setup, so that no two share any module state. */
export class SetupRuntimes implements BundleRuntime {
  private readonly opened = new Map<string | undefined, Opened>();

  /** Unless `isLazy`, the setup with no name is evaluated now, and this throws whatever its top-level code throws. */
  constructor(
    private readonly open: (setup: string | undefined) => BundleRuntime,
    isLazy: boolean,
  ) {
    if (!isLazy) this.of(undefined);
  }

  get problem(): string | undefined {
    return [...this.opened.values()].find(({ runtime }) => runtime.problem)?.runtime.problem;
  }

  get isDown(): boolean {
    return [...this.opened.values()].some(({ runtime }) => runtime.isDown);
  }

  driverFor(declaration: ComponentDeclaration): ComponentDriver {
    const name = declaration.setup?.name;
    let [opened, inner]: [Opened?, ComponentDriver?] = [];
    const driver: ComponentDriver = {
      start: async (...args) => {
        opened = this.of(name);
        opened.drivers.add(driver);
        inner = opened.runtime.driverFor(declaration);
        return await inner.start(...args);
      },
      rebind: (...args) => inner?.rebind(...args),
      modify: (...args) => inner?.modify(...args),
      stop: async (deadlineMs) => {
        await inner?.stop(deadlineMs);
        if (opened?.drivers.delete(driver)) await this.closeIfIdle(name, opened);
      },
    };
    return driver;
  }

  exported(packageName: string): unknown {
    return Object.assign(this.of(undefined), { isShared: true }).runtime.exported(packageName);
  }

  dispose(): void | Promise<void> {
    const ending = [...this.opened.values()].map(({ runtime }) => runtime.dispose());
    this.opened.clear();
    if (ending.some(Boolean)) return Promise.all(ending.map((each) => Promise.resolve(each))).then(() => {});
  }

  private of(name: string | undefined): Opened {
    return memo(this.opened, name, () => ({ runtime: this.open(name), drivers: new Set() }));
  }

  /** A bundle with no instances keeps its module state for as long as its generation runs. */
  private async closeIfIdle(name: string | undefined, opened: Opened): Promise<void> {
    const isOnly = name === undefined && this.opened.size === 1;
    if (opened.drivers.size > 0 || opened.isShared || isOnly || this.opened.get(name) !== opened) return;
    this.opened.delete(name);
    await opened.runtime.dispose();
  }
}
