import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../config/config.js';
import type { BundleManifest } from '../../framework/index.js';
import { logThrough, type Log } from '../../reporting/log.js';
import { maskerFor, maskFields, secretsAmong, storedSecrets } from '../invocation/masking.js';

/** Of secrets that are no longer configured. An old version of a bundle may still run with them. */
const MOST_FORMER = 200;
/** The fields in which the host quotes an error. Its others are names, which a short password may happen to equal. */
const HOSTS_TEXTS = ['cause', 'stack', 'error', 'reason'];

/** Hides every secret that the operator has stored since the host started. */
export class SecretMask {
  private former: readonly string[] = [];
  private present: readonly string[] = [];
  private configs: readonly Config[] = [];
  private readonly declared = new Map<string, readonly string[]>();
  private masker = maskerFor([]);

  /** A bundle starts with its new settings before those are in force, so `inUse` gives both. */
  constructor(private readonly inUse: () => readonly Config[]) {
    this.learn();
  }

  readonly hide = (text: string): string => {
    this.learn();
    return this.masker(text);
  };

  /** Call it at each change of the configuration, or a secret that is replaced before the next line is never known. */
  learn(): void {
    const configs = this.inUse();
    if (configs.some((config, at) => config !== this.configs[at])) {
      const present = new Set([...configs.map(storedSecrets), ...this.declared.values()].flat());
      this.former = [...this.former, ...this.present].filter((secret) => !present.has(secret)).slice(-MOST_FORMER);
      [this.configs, this.present] = [configs, [...present]];
      this.masker = maskerFor([...this.former, ...present]);
    }
  }

  /** Learns the secrets in the manifest of a bundle that is about to run. */
  readonly learnFrom = ({ name, components }: BundleManifest): void => {
    this.declare(
      `properties of ${name}`,
      components.flatMap(({ properties }) => secretsAmong(properties)),
    );
  };

  readonly learnSettings = (bundle: string, secrets: readonly string[]): void => {
    this.declare(`settings of ${bundle}`, secretsAmong({ secret: secrets }));
  };

  private declare(key: string, secrets: readonly string[]): void {
    if (isDeepStrictEqual(secrets, this.declared.get(key) ?? [])) return;
    this.declared.set(key, secrets);
    this.configs = [];
    this.learn();
  }

  /** `log`, with the secrets hidden in all that a bundle writes, and in the host's warnings and errors. */
  over(log: Log, isBundles = false): Log {
    return logThrough(
      (level, message, fields) => {
        if (isBundles) log[level](this.hide(String(message)), maskFields(fields, this.hide));
        else if (level === 'warn' || level === 'error')
          log[level](this.hide(message), maskFields(fields, this.hide, HOSTS_TEXTS));
        else log[level](message, fields);
      },
      (fields) => this.over(log.child(fields), isBundles || 'bundle' in fields),
    );
  }
}
