#!/usr/bin/env node
import { dispatch } from '../tools/command/dispatch';
import { KINDLING } from './program';

void dispatch(KINDLING, process.argv.slice(2)).then((exitCode) => (process.exitCode = exitCode));
