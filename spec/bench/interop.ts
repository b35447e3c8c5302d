import { createRequire } from 'node:module';
import { join } from 'node:path';

/** Loads Google's clients and fireorm from the interop tests' package. The path starts in `.build`. */
export const requireInterop = createRequire(join(__dirname, '../../interop/package.json'));
