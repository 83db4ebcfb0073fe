// The entry of a thread that runs large mappings.
import os from 'node:os';
import { parentPort } from 'node:worker_threads';
import { answerJob, type MappingJob } from './mapping-job.js';

// When the cores are busy, small calls go first. Only on Linux is a priority that of one thread.
if (process.platform === 'linux') {
  try {
    os.setPriority(Math.min(os.getPriority() + 5, os.constants.priority.PRIORITY_LOW));
  } catch {
    // A sandbox may forbid it, and the thread works all the same.
  }
}

parentPort?.on('message', (job: MappingJob) => void answerJob(job).then((answer) => parentPort?.postMessage(answer)));
