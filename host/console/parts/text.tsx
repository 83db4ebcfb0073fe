import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';

const LONGEST_SHOWN = 20_000;

/** Pages on plain http have no `navigator.clipboard`. */
async function copy(text: string): Promise<void> {
  if (isSecureContext) return navigator.clipboard.writeText(text);
  const fill = (event: ClipboardEvent): void => {
    event.preventDefault();
    event.clipboardData?.setData('text/plain', text);
  };
  document.addEventListener('copy', fill);
  const copied = document.execCommand('copy');
  document.removeEventListener('copy', fill);
  if (!copied) throw new Error('The browser refused to copy.');
}

export function base64Of(file: File): Promise<string> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onerror = () => reject(new Error(`${file.name} cannot be read. Drop it again.`));
    reader.onload = () => resolve((reader.result as string).replace(/^[^,]*,?/, ''));
    reader.readAsDataURL(file);
  });
}

export function download(fileName: string, content: BlobPart, type = 'application/octet-stream'): void {
  const link = document.createElement('a');
  link.href = URL.createObjectURL(new Blob([content], { type }));
  link.download = fileName;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function CopyButton({ text, what }: { text: string; what: string }): JSX.Element {
  const [outcome, setOutcome] = useState('');
  useEffect(() => {
    const timer = outcome ? setTimeout(() => setOutcome(''), 2000) : undefined;
    return () => clearTimeout(timer);
  }, [outcome]);
  const onClick = (): void =>
    void copy(text).then(
      () => setOutcome('Copied'),
      () => setOutcome('Not allowed: select the text'),
    );
  return (
    <button type="button" class="compact" onClick={onClick} aria-live="polite">
      {outcome || 'Copy'}
      <span class="unseen"> {what}</span>
    </button>
  );
}

/** Text of any length. The page shows its start, and Copy takes it all. */
export function TextBlock({ text, label }: { text: string; label: string }): JSX.Element {
  const cut = text.length > LONGEST_SHOWN;
  return (
    <div class="text-block">
      <pre tabIndex={0} role="group" aria-label={label}>
        {cut ? `${text.slice(0, LONGEST_SHOWN)}…` : text}
      </pre>
      <CopyButton key={label} text={text} what={label} />
      {cut && (
        <p class="small">
          This is the start of {text.length.toLocaleString('en')} characters.{' '}
          <button type="button" class="compact" onClick={() => download(`${label}.txt`, text)}>
            Download all
          </button>
        </p>
      )}
    </div>
  );
}
