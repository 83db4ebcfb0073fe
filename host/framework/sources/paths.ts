import path from 'node:path';

const LITTER =
  /^(?:\.|~\$|#.*#$|(?:__MACOSX|Thumbs\.db|desktop\.ini)$)|(?:~|\.(?:bak|orig|rej|sw[nopx]|tmp|part|filepart|crdownload)|___jb_\w+___)$/i;

/** Dot files, editors' backups, unfinished downloads, and what file managers leave behind. */
export const isLitter = (name: string): boolean => LITTER.test(name);
/** People copy `.mcp.json` here as their editor wrote it, and the log tells them to rename it. */
export const isScanned = (name: string): boolean =>
  name === '.mcp.json' || (name !== 'node_modules' && !isLitter(name));
export const isArchiveName = (name: string): boolean => /\.(?:jar|zip|tgz|tar\.gz)$/i.test(name);
export const isSingleFileName = (name: string): boolean => /\.service\.[tj]s$/i.test(name);
/** As rsync and downloads name a file until it is whole. */
export const isPartialDownloadName = (name: string): boolean =>
  /^\..+\.[a-z\d]{6}$|\.(?:part|filepart|crdownload)$/i.test(name);
/** What bundles hold at their top, and folders of loose files seldom do. */
export const suggestsBundle = (name: string): boolean =>
  /^(?:(?:META|OSGI)-INF|src|lib|dist|com|org|node_modules)$|\.[cm]?[jt]s$/i.test(name) && !isSingleFileName(name);
export const isOsgiManifest = (file: string): boolean => file.toUpperCase() === 'META-INF/MANIFEST.MF';

export const toPosix = (file: string): string => file.replaceAll(path.sep, '/');

/** Whether `file` is `folder` or lies below it. Both are absolute. */
export function isInside(folder: string, file: string): boolean {
  return file === folder || file.startsWith(folder.endsWith(path.sep) ? folder : folder + path.sep);
}

/** An absolute path as messages name it: from the working directory if it lies there. */
export function locationOf(file: string): string {
  const home = process.cwd();
  return isInside(home, file) && home !== path.parse(home).root ? toPosix(file.slice(home.length + 1)) || '.' : file;
}
