import type { JSX } from 'preact';
import { refine } from '../client/route.js';
import { Select } from '../parts/forms.js';

/** The host cannot know which languages a coded catalog speaks. Any other tag can be given in the address. */
const COMMON = 'en ar cs da de el es fi fr he hi hu it ja ko nb nl pl pt pt-BR ro ru sv th tr uk zh zh-TW'.split(' ');

function ownName(tag: string): string {
  try {
    return new Intl.DisplayNames([tag], { type: 'language' }).of(tag) ?? tag;
  } catch {
    return tag;
  }
}

let known: Map<string, string> | undefined;

export function LanguagePicker({ locale = '' }: { locale?: string }): JSX.Element {
  known ??= new Map([...navigator.languages, ...COMMON].map((tag) => [tag, ownName(tag)]));
  if (locale && !known.has(locale)) known.set(locale, ownName(locale));
  const onPick = (tag: string): void => refine({ locale: tag });
  return <Select aria-label="Language" none="My language" options={[...known]} value={locale} onPick={onPick} />;
}
