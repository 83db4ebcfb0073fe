import { render } from 'preact';
import { App } from './app.js';
import { returnFromConnecting } from './client/accounts.js';
import { returnFromProvider } from './client/provider.js';

const root = document.getElementById('console') as HTMLElement;
void returnFromConnecting()
  .then(returnFromProvider)
  .then(() => {
    root.replaceChildren();
    render(<App />, root);
  });

addEventListener('keydown', (event) => {
  if (event.key !== '/' || event.ctrlKey || event.metaKey) return;
  if ((event.target as Element).closest('input, textarea, select')) return;
  const search = document.querySelector<HTMLElement>('[type=search]');
  if (search) event.preventDefault();
  search?.focus();
});
