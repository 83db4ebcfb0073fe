// The entry of a thread that runs large mappings.
import { parentPort } from 'node:worker_threads';
import { answerJob, type MappingJob } from './mapping-job.js';

parentPort?.on('message', (job: MappingJob) => void answerJob(job).then((answer) => parentPort?.postMessage(answer)));
