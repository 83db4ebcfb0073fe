import { textInput } from 'plugbay/sdk';
import { parseSignformat } from '../signformat/grammar.js';
import { type Operation, type Outputs } from './operation.js';

export function describe({ call, engines }: Operation): Outputs {
  const { engine, parameters } = engines.read(parseSignformat(textInput(call.parameters, 'signformat')));
  return { engine, parameters: Object.entries(parameters).map(([name, value]) => ({ name, value })) };
}
