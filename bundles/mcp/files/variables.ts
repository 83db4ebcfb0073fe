// An editor fills `${env:X}` from its own environment. The host's is not a file's to read, so the connection gives these.
import path from 'node:path';

const VARIABLE = /\$\{([^{}]+)\}/g;

/** What a command's variables are without any connection. The host fills in the folder when it starts the command. */
export const OF_COMMANDS: Readonly<Record<string, string>> = {
  'env.workspaceFolder': '${workspaceFolder}',
  'env.workspaceRoot': '${workspaceFolder}',
  'env.pathSeparator': path.sep,
  'env./': path.sep,
};

export const needsValues = (texts: readonly string[]): boolean =>
  texts.some((text) => [...text.matchAll(VARIABLE)].some(([, name]) => !(`env.${name}` in OF_COMMANDS)));

/** Fills the variables of one server from the keys `env.X` and `input.X`, and notes those that are lacking. */
export class Variables {
  readonly #lacking = new Set<string>();

  constructor(private readonly values: Readonly<Record<string, string>>) {}

  readonly fill = (text: string): string =>
    text.replace(VARIABLE, (whole, written: string) => {
      const [, kind = 'env', name, fallback] = /^(?:(env|input):(?!-))?(.*?)(?::-(.*))?$/s.exec(written) ?? [];
      const key = `${kind}.${name}`;
      const value = this.values[key] ?? fallback;
      if (value === undefined) this.#lacking.add(key);
      return value ?? whole;
    });

  fillEach(texts: Readonly<Record<string, string>>): Record<string, string> {
    return Object.fromEntries(Object.entries(texts).map(([name, text]) => [name, this.fill(text)]));
  }

  /** What the operator has to add for all that has been filled so far, if anything. */
  whatLacks(server: string, isHttp: boolean): string | undefined {
    if (this.#lacking.size === 0) return undefined;
    const keys = [...(isHttp ? ['url'] : []), ...this.#lacking].map((key) => `${JSON.stringify(key)}: "…"`);
    return (
      `It has variables, and a file cannot read the host's environment. The configuration has to give them: ` +
      `connections: { ${JSON.stringify(server)}: { ${keys.join(', ')} } }. A confined file needs that connection granted.`
    );
  }
}
