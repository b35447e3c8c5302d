import type { Config } from 'jest';
import base from '../../jest.config';

const config: Config = {
  ...base,
  rootDir: '../..',
  roots: ['<rootDir>/spec/interop', '<rootDir>/lib'],
  testPathIgnorePatterns: ['/node_modules/'],
  testTimeout: 120_000,
  // Packing the package builds dist anew, which the other tests run.
  maxWorkers: 1,
};

export default config;
