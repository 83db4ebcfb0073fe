import { parseSignformat } from '../signformat/grammar.js';
import { textIn, type Operation, type Outputs } from './operation.js';

export function describe({ call, engines }: Operation): Outputs {
  const { engine, parameters } = engines.read(parseSignformat(textIn(call.parameters, 'signformat')));
  return { engine, parameters: Object.entries(parameters).map(([name, value]) => ({ name, value })) };
}
