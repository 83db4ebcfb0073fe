import type { ISignatureEngine } from '../engine.js';
import { refuse } from '../refusal.js';
import type { WrittenParameters } from '../signformat/grammar.js';
import { ENGINES, readSignformat, sameWord, type Signformat } from '../signformat/parameters.js';

type Properties = Readonly<Record<string, unknown>>;

export type BoundEngine = readonly [Properties, ISignatureEngine];

function listIn(properties: Properties, name: string): string[] {
  return [properties[name]].flat().filter((each) => typeof each === 'string');
}

/** With no such property, an engine serves the signformats that ask for nothing special. */
function offers(properties: Properties, name: string, wanted: string | undefined, usual?: string): boolean {
  const offered = listIn(properties, name);
  if (wanted === undefined) return usual !== undefined || offered.length === 0;
  return offered.length === 0 ? wanted === usual : offered.some((each) => sameWord(each, wanted));
}

/** The engines at the start of a call, best first. They are chosen by their properties, so none is asked in vain. */
export class EngineRegistry {
  constructor(private readonly bound: readonly BoundEngine[]) {}

  read(written: WrittenParameters): Signformat {
    const others = this.bound.flatMap(([properties]) =>
      listIn(properties, 'signature.engine')
        .filter((name) => !ENGINES.some((known) => sameWord(known, name)))
        .map((name) => [name, listIn(properties, 'signature.parameters')] as const),
    );
    return readSignformat(written, new Map(others.reverse()));
  }

  choose({ engine, parameters: { verifier, TSP } }: Signformat): ISignatureEngine {
    let fitting = this.bound;
    const narrow = (what: string, fits: (properties: Properties) => boolean): void => {
      fitting = fitting.filter(([properties]) => fits(properties));
      if (fitting.length > 0) return;
      refuse(
        `No running bundle provides ${what}. Install its vendor's bundle, or see whether "plugbay bundles" shows it as failed.`,
      );
    };
    narrow(`the engine ${engine}`, (properties) => offers(properties, 'signature.engine', engine));
    narrow(`the verifier ${verifier} for ${engine}`, (each) => offers(each, 'signature.verifiers', verifier, 'Basic'));
    narrow(TSP ? `the pad driver TSP=${TSP}` : `${engine} with no TSP`, (each) => offers(each, 'signature.pads', TSP));
    return (fitting[0] as BoundEngine)[1];
  }
}
