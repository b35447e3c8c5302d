import { parseArgs } from 'node:util';
import { CLIENTS, GROWTH_SIZES, JOBS, type ClientName, type GrowthName, type JobName } from '../plan';

const ALL_JOBS = Object.keys(JOBS) as JobName[];
const ALL_CLIENTS = Object.keys(CLIENTS) as ClientName[];
const ALL_CHECKS = Object.keys(GROWTH_SIZES) as GrowthName[];
// A light client has runs of several slow rounds now and then, which fewer rounds would take for its median.
const DEFAULT_ROUNDS = 25;
/** After only a few rounds the optimising compiler is still at work, and its time distorts the ratios. */
const DEFAULT_WARM_UP = 15;

export const USAGE = `Usage: npm run bench -- [options]

With no options: every job with every client, then every growth check, then the development database.

  --job LIST      ${ALL_JOBS.join(',')}
  --client LIST   ${ALL_CLIENTS.join(',')}
  --growth        the growth checks, and no job unless --job names one
  --check LIST    only these growth checks: ${ALL_CHECKS.join(',')}
  --dev-database  the local server with a data folder, at two sizes
  --shuffle-keys  the server gives each document's fields in another order, as production does
  --rounds N      measured rounds of a job (default ${DEFAULT_ROUNDS})
  --warm-up N     rounds before those (default ${DEFAULT_WARM_UP})
  --profile DIR   instead of comparing clients, write CPU profiles of ours and print their top entries`;

export interface Options {
  jobs: JobName[];
  clients: ClientName[];
  checks: GrowthName[];
  devDatabase: boolean;
  shuffleKeys: boolean;
  rounds: number;
  warmUp: number;
  profileFolder: string | undefined;
  help: boolean;
}

export function readOptions(args: string[]): Options {
  const [text, flag] = [{ type: 'string' }, { type: 'boolean' }] as const;
  const { values } = parseArgs({
    args,
    options: {
      job: text,
      client: text,
      growth: flag,
      check: text,
      'dev-database': flag,
      'shuffle-keys': flag,
      rounds: text,
      'warm-up': text,
      profile: text,
      help: flag,
    },
  });
  const asksForGrowth = values.growth === true || values.check !== undefined;
  const asksForJobs = (values.job ?? values.client ?? values.profile) !== undefined;
  const asksForAll = !asksForJobs && !asksForGrowth && !values['dev-database'];
  return {
    jobs: asksForJobs || asksForAll ? chosen('job', values.job, ALL_JOBS) : [],
    clients: chosen('client', values.client, ALL_CLIENTS),
    checks: asksForGrowth || asksForAll ? chosen('check', values.check, ALL_CHECKS) : [],
    devDatabase: values['dev-database'] === true || asksForAll,
    shuffleKeys: values['shuffle-keys'] === true,
    rounds: wholeNumber('rounds', values.rounds ?? DEFAULT_ROUNDS, 1),
    warmUp: wholeNumber('warm-up', values['warm-up'] ?? DEFAULT_WARM_UP, 0),
    profileFolder: values.profile,
    help: values.help === true,
  };
}

function chosen<Name extends string>(option: string, list: string | undefined, all: Name[]): Name[] {
  const names = list?.split(',') ?? all;
  const unknown = names.find((name) => !all.includes(name as Name));
  if (unknown !== undefined) throw new Error(`--${option} takes ${all.join(', ')}, not "${unknown}".`);
  return all.filter((name) => names.includes(name));
}

function wholeNumber(option: string, given: string | number, least: number): number {
  const value = Number(given);
  if (Number.isInteger(value) && value >= least) return value;
  throw new Error(`--${option} takes a whole number from ${least}, not "${given}".`);
}
