// Namespaces do not divide all of the kernel. This seccomp filter, in classic BPF, closes what they leave shared.
import { constants } from 'node:os';

/** A system call's number on x64 and on arm64, which lacks the oldest calls. */
type Numbers = readonly [x64: number, arm64?: number];
type Instruction = readonly [code: number, ifTrue: number, ifFalse: number, value: number];

const ARCHITECTURES: Readonly<Record<string, { readonly id: number; readonly column: 0 | 1 }>> = {
  x64: { id: 0xc000003e, column: 0 },
  arm64: { id: 0xc00000b7, column: 1 },
};

/** These answer as on a kernel that lacks them, so that libraries fall back on something else. */
const ABSENT: Readonly<Record<string, Numbers>> = {
  // The keys of the host's user, and the kernel's log.
  add_key: [248, 217],
  request_key: [249, 218],
  keyctl: [250, 219],
  syslog: [103, 116],
  // The sandbox's first process, which ends it with the host.
  ptrace: [101, 117],
  process_vm_readv: [310, 270],
  process_vm_writev: [311, 271],
  pidfd_getfd: [438, 438],
  // Memory that no process is charged for.
  memfd_create: [319, 279],
  memfd_secret: [447, 447],
  shmget: [29, 194],
  msgget: [68, 186],
  semget: [64, 190],
  mq_open: [240, 180],
  // Ways round this filter, and parts of the kernel that no bundle needs.
  io_uring_setup: [425, 425],
  openat2: [437, 437],
  bpf: [321, 280],
  perf_event_open: [298, 241],
  userfaultfd: [323, 282],
};

/** The first fills a disk between two samples. The others can change a file's mode, through its access list. */
const UNSUPPORTED: Readonly<Record<string, Numbers>> = {
  fallocate: [285, 47],
  setxattr: [188, 5],
  lsetxattr: [189, 6],
  fsetxattr: [190, 7],
  setxattrat: [463, 463],
};

/** These succeed and do nothing, since copying a file needs them. Under root, the sandbox owns the real /dev/null. */
const IGNORED: Readonly<Record<string, Numbers>> = {
  chmod: [90],
  fchmod: [91, 52],
  fchmodat: [268, 53],
  fchmodat2: [452, 452],
};

/** With the argument that holds the new file's mode. A set-user-id file would run as the host's user for anyone. */
const CREATING: Readonly<Record<string, readonly [Numbers, argument: number]>> = {
  open: [[2], 2],
  creat: [[85], 1],
  mknod: [[133], 1],
  openat: [[257, 56], 3],
  mknodat: [[259, 33], 2],
};
const SET_ID_BITS = 0o6000;

const SOCKET: Numbers = [41, 198];
/** Unix, IPv4, IPv6 and netlink. Some other families, such as a virtual machine's, reach past a network namespace. */
const FAMILIES = [1, 2, 10, 16];
const PRCTL: Numbers = [157, 167];
const SET_PARENT_DEATH_SIGNAL = 1;
/** On x64, the same calls have a second set of numbers from here on. */
const X32_CALLS = 0x40000000;

const [LOAD, IF_EQUAL, IF_AT_LEAST, IF_ANY_BIT, RETURN] = [0x20, 0x15, 0x35, 0x45, 0x06];
const load = (offset: number): Instruction => [LOAD, 0, 0, offset];
const [loadNumber, loadArchitecture] = [load(0), load(4)];
const loadArgument = (index: number): Instruction => load(16 + 8 * index);
const answer = (errno: number): Instruction => [RETURN, 0, 0, 0x50000 + errno];
const allow: Instruction = [RETURN, 0, 0, 0x7fff0000];
/** Each `then` ends in a return. */
const when = (test: number, value: number, ...then: Instruction[]): Instruction[] => [
  [test, 0, then.length, value],
  ...then,
];

/** The filter as bubblewrap reads it, or nothing for a processor whose numbers are not listed here. */
export function syscallFilter(): Buffer | undefined {
  const architecture = ARCHITECTURES[process.arch];
  if (!architecture) return undefined;
  const { ENOSYS, ENOTSUP, EPERM, EAFNOSUPPORT } = constants.errno;
  const on = (numbers: Numbers, ...then: Instruction[]): Instruction[] => {
    const number = numbers[architecture.column];
    return number === undefined ? [] : when(IF_EQUAL, number, ...then);
  };
  const program: Instruction[] = [
    loadArchitecture,
    [IF_EQUAL, 1, 0, architecture.id],
    answer(ENOSYS),
    loadNumber,
    ...when(IF_AT_LEAST, X32_CALLS, answer(ENOSYS)),
    ...Object.values(ABSENT).flatMap((call) => on(call, answer(ENOSYS))),
    ...Object.values(UNSUPPORTED).flatMap((call) => on(call, answer(ENOTSUP))),
    ...Object.values(IGNORED).flatMap((call) => on(call, answer(0))),
    ...Object.values(CREATING).flatMap(([call, mode]) =>
      on(call, loadArgument(mode), ...when(IF_ANY_BIT, SET_ID_BITS, answer(EPERM)), allow),
    ),
    ...on(SOCKET, loadArgument(0), ...FAMILIES.flatMap((each) => when(IF_EQUAL, each, allow)), answer(EAFNOSUPPORT)),
    ...on(PRCTL, loadArgument(0), ...when(IF_EQUAL, SET_PARENT_DEATH_SIGNAL, answer(EPERM)), allow),
    allow,
  ];
  const bytes = Buffer.alloc(8 * program.length);
  for (const [index, [code, ifTrue, ifFalse, value]] of program.entries()) {
    bytes.writeUInt16LE(code, 8 * index);
    bytes.set([ifTrue, ifFalse], 8 * index + 2);
    bytes.writeUInt32LE(value, 8 * index + 4);
  }
  return bytes;
}
