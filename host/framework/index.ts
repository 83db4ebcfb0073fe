// The framework's one face: all that the layers above may import of it.

// The running host
export type { Diagnosis, Diagnostician } from './diagnosis/diagnosis.js';
export type { BundleStatus, ComponentStatus, Terms, ReferenceStatus } from './diagnosis/status.js';
export { Framework } from './framework.js';
export { idOf } from './history/content.js';
export type { History, PastVersion } from './history/history.js';
export type { Finding, Proposer, Update, Updates, Verdict } from './live/judge.js';
export { connectionsIn, type Entries, type WrittenSetups } from './live/kept-settings.js';
export type { Contents, Prospect, Rules } from './live/rules.js';
export type { Table } from './live/table.js';
export type { FrameworkSettings } from './options.js';

// Components, and the leases that calls take on them
export type { Bounds } from './components/bounds.js';
export type { ProvidedService } from './components/host-bundle.js';
export { PerConsumer, type Instance, type InterfaceContract } from './components/instance.js';
export { identityOf } from './components/interner.js';
export type { Lease, Leases } from './components/leases.js';
export { compareNames, type Runnable, type Sender } from './components/runnable.js';
export { isServing } from './components/safe-updates.js';
export { isWired, type Plan, type Snapshot } from './components/snapshot.js';
export { whyNotLoaded, whyNotRunning } from './components/unmet.js';
export { serveBundle } from './isolation/child-side.js';
export { containFaults, logFault } from './runtime/faults.js';
export { stackOf } from './runtime/stack-traces.js';

// Files and their readers
export {
  FileVersion,
  SAID,
  type Connection,
  type FileRules,
  type Question,
  type Reading,
} from './files/file-version.js';
export { fileInMemory, Folder, NamePattern } from './files/folder.js';
export { refusalAmong, subjectOf } from './files/listing.js';
export { bringsReader, Reader, type Content, type Made, type ReadRequest } from './files/reader.js';

// The commands that files name
export { SandboxLog } from './isolation/sandbox-log.js';
export { makeBundleFolder } from './runtime/bundle-files.js';
export { startConfined, startPlain, type Started } from './sandbox/program.js';

// Bundles as they lie on disk
export { buildBundle } from './compile/build.js';
export { isLinked, readPackages } from './compile/installed-packages.js';
export { literalArgument, mentions } from './compile/literal-argument.js';
export { NO_METADATA, wantsMetadata, type PathAliases } from './compile/tsconfig.js';
export type { BundleCandidate, BundleDocument, Generation, ManifestExtender } from './generations/generations.js';
export { packageOf, refuse } from './manifest/bundle-paths.js';
export type { About, BundleManifest, Permissions, Requirement } from './manifest/manifest.js';
export { identify, readManifest, type ManifestRules } from './manifest/read-manifest.js';
export { connectionMeant, PLAIN, type Setup } from './manifest/setup.js';
export { compareVersions, NO_VERSION } from './manifest/version.js';
export { matchesWildcards } from './manifest/wildcards.js';
export { checkBundles, type CheckedBundle } from './packing/check-bundles.js';
export { compiledDependencies } from './packing/pack-dependencies.js';
export { readArchive } from './sources/archive.js';
export { sha256 } from './sources/content-hash.js';
export { statOf } from './sources/folder.js';
export type { BundleSource, DeployPolicy, Inventory, LooseFile } from './sources/inventory.js';
export { withOverlay, type Overlay } from './sources/overlay.js';
export { isArchiveName, isInside, isScanned, isSingleFileName, locationOf, toPosix } from './sources/paths.js';
export { assertLooseAllowed, reasonOf, sourceOf, unpack } from './sources/read-source.js';
export {
  checkSigner,
  fingerprintOf,
  readPrivateKey,
  SIGNATURE_FILE,
  signerOf,
  signFiles,
} from './sources/signature.js';
export { writeAtomically } from './sources/write-atomically.js';
export { AUTHOR_POLICY, scanOnce } from './watch/scan-once.js';
