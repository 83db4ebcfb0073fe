import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { ActionButton } from '../parts/forms.js';

interface Props {
  title: string;
  /** The label of the button that goes ahead. */
  yes: string;
  busy?: boolean;
  onYes: () => void;
  onCancel: () => void;
  children: ComponentChildren;
}

/** Says what an action will do, and asks before it is done. */
export function Question({ title, yes, busy, onYes, onCancel, children }: Props): JSX.Element {
  const box = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const asker = document.activeElement;
    box.current?.focus();
    return () => void (asker instanceof HTMLElement && asker.focus());
  }, []);
  return (
    <div
      class="notice warn"
      role="group"
      aria-label={title}
      tabIndex={-1}
      ref={box}
      onKeyDown={({ key }) => key === 'Escape' && !busy && onCancel()}
    >
      <strong>{title}</strong>
      {children}
      <div class="actions">
        <ActionButton class="primary" busy={busy} onPress={onYes}>
          {yes}
        </ActionButton>
        <ActionButton busy={busy} onPress={onCancel}>
          Cancel
        </ActionButton>
      </div>
    </div>
  );
}
