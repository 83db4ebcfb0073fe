// A quick call has ended before a double click or a held key has, so being busy does not keep a form from sending twice.

export function ignoreHeldEnter(event: KeyboardEvent): void {
  if (event.key === 'Enter' && event.repeat && !(event.target instanceof HTMLTextAreaElement)) event.preventDefault();
}

/** For the button that submits a form. */
export const ONE_PRESS = {
  onClick: (event: MouseEvent): void => void (event.detail > 1 && event.preventDefault()),
  onKeyDown: ignoreHeldEnter,
};
