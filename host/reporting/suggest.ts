export { didYouMean, nearestNames } from '../../sdk/suggest.js';
