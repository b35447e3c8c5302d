import type { Config } from 'jest';

const config: Config = {
  testEnvironment: 'node',
  roots: ['<rootDir>/spec', '<rootDir>/lib'],
  testMatch: ['**/*.spec.ts'],
  testPathIgnorePatterns: ['/node_modules/', '<rootDir>/spec/interop/'],
  setupFiles: ['<rootDir>/spec/support/environment.ts'],
  moduleNameMapper: { '^kindling-odm$': '<rootDir>/lib', '^kindling-odm/(local|nest|tools)$': '<rootDir>/lib/$1' },
  transform: { '\\.ts$': ['ts-jest', { tsconfig: '<rootDir>/spec/tsconfig.json' }] },
  testTimeout: 30_000,
  // Many tests wait on sockets and timers, so jest need not keep a core to itself.
  maxWorkers: '100%',
};

export default config;
