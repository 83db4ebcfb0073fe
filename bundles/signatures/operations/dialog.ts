import { textInput, type Row } from 'plugbay/sdk';
import type { SignatureAnswer, SignatureStroke } from '../engine.js';
import { quoted, refuse } from '../refusal.js';
import { answerNumbers, DIALOG_ENGINES, ENGINES, QUESTIONS, type Signformat } from '../signformat/parameters.js';
import { rowsIn } from './operation.js';

const MAX_POINTS = 50_000;
const MAX_ANSWER_LENGTH = 32_768;

/** What the signer entered. */
export interface Dialog {
  readonly answers: SignatureAnswer[];
  readonly strokes: SignatureStroke[];
  readonly secret?: string;
}

function checkConsent(inputs: Row, { engine, parameters: { echoText } }: Signformat): void {
  const accepted = textInput(inputs, 'accepted').trim();
  if (!/^(true|1)$/i.test(accepted) && (accepted !== '' || DIALOG_ENGINES.includes(engine))) {
    refuse(`The signer has not accepted. ${engine} signs only when "accepted" is true.`);
  }
  if (echoText && textInput(inputs, 'echo') !== echoText) {
    refuse(`The echo is not the signformat's echoText. Give "echo" as exactly ${quoted(echoText)}.`);
  }
}

/** By number, with the prefilled text for those not given. No message quotes one, since it may be secret. */
function readAnswers(inputs: Row, { engine, parameters }: Signformat): Map<number, string> {
  const named = [parameters.HMACsigner, parameters.HMACSecret, parameters.readonly].flatMap((list) =>
    answerNumbers(list),
  );
  const asked = QUESTIONS.filter(
    (number) => `question${number}Text` in parameters || `answer${number}Text` in parameters || named.includes(number),
  );
  const given = new Map<number, string>();
  for (const row of rowsIn(inputs, 'answers')) {
    const [number, text] = [Number(textInput(row, 'number')), textInput(row, 'text')];
    if (!asked.includes(number)) {
      refuse(`There is an answer ${number}, but this ${engine} signformat has no question${number}Text. Leave it out.`);
    }
    if (given.has(number)) refuse(`There are two answers with the number ${number}. Keep one.`);
    if (text.length > MAX_ANSWER_LENGTH)
      refuse(`answer${number} is too long. Shorten it to ${MAX_ANSWER_LENGTH} characters.`);
    given.set(number, text);
  }
  const prefilled = (number: number): string => parameters[`answer${number}Text`] ?? '';
  const answers = new Map(asked.map((number) => [number, given.get(number) ?? prefilled(number)]));
  const changed = answerNumbers(parameters.readonly).find((number) => answers.get(number) !== prefilled(number));
  if (changed) refuse(`answer${changed} is readonly, and differs from answer${changed}Text. Leave it as it is.`);
  return answers;
}

function readStrokes(inputs: Row, { engine }: Signformat): SignatureStroke[] {
  const rows = rowsIn(inputs, 'strokes');
  if (rows.length > 0 && engine !== 'signaturePad' && ENGINES.includes(engine)) {
    refuse(`${engine} takes no strokes. Leave them out, or use engine=signaturePad.`);
  }
  if (rows.length > MAX_POINTS) refuse(`There are ${rows.length} points in "strokes". Give ${MAX_POINTS} at most.`);
  return rows.map((row, index) => {
    const read = (name: string): number => {
      const number = Number(textInput(row, name).trim() || NaN);
      return Number.isFinite(number) ? number : refuse(`Row ${index + 1} of "strokes" needs a number for "${name}".`);
    };
    return { stroke: read('stroke'), x: read('x'), y: read('y'), t: read('t') };
  });
}

export function readDialog(inputs: Row, signformat: Signformat): Dialog {
  checkConsent(inputs, signformat);
  const answers = readAnswers(inputs, signformat);
  const secretNumbers = answerNumbers(signformat.parameters.HMACSecret);
  const secrets = secretNumbers.map(
    (number) =>
      answers.get(number) || refuse(`answer${number} is the secret (HMACSecret), and is empty. Give it in "answers".`),
  );
  return {
    answers: [...answers]
      .filter(([number]) => !secretNumbers.includes(number))
      .map(([number, text]) => ({ number, text })),
    strokes: readStrokes(inputs, signformat),
    secret: secrets.join('') || undefined,
  };
}
