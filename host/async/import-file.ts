/** Node's own `import()`. It has a file to itself, since the script that `plugbay serve` runs must be handed it. */
export const importFile = (url: string): Promise<unknown> => import(url);
