// Node loads this first in each thread that a sandboxed bundle starts.
import { routeThroughParent } from './threads.js';

routeThroughParent();
