import { benchDevDatabase } from './dev-database/dev-database';
import { compare, type Comparison } from './runner/compare';
import { comparisonReport } from './runner/comparison-report';
import { grow, type Growth } from './runner/grow';
import { growthReport } from './runner/growth-report';
import { readOptions, USAGE, type Options } from './runner/options';
import { profile } from './runner/profile';
import { withReplayServer } from './runner/servers';
import { setting } from './runner/setting';

// Progress goes to stderr, so that stdout is the Markdown alone.
const announce = (step: string): void => console.error(`Running ${step}...`);
const print = (section: string): void => console.log(`${section}\n`);

async function runJobs(options: Options): Promise<void> {
  const { jobs, profileFolder, rounds, warmUp } = options;
  const comparisons: Comparison[] = [];
  print(`Each job: ${warmUp} rounds of warm-up (process start: at most one), then ${rounds} measured.`);
  await withReplayServer(async (hosts) => {
    for (const job of jobs) {
      announce(job);
      if (profileFolder === undefined) comparisons.push(await compare(job, hosts, options));
      else print(await profile(job, hosts, profileFolder, options));
    }
  }, options.shuffleKeys);
  if (comparisons.length > 0) print(comparisonReport(comparisons));
}

async function runGrowthChecks({ checks }: Options): Promise<void> {
  const growths: Growth[] = [];
  for (const name of checks) {
    announce(name);
    growths.push(await grow(name));
  }
  print(growthReport(growths));
}

async function main(): Promise<void> {
  const options = readOptions(process.argv.slice(2));
  if (options.help) return print(USAGE);
  print(setting());
  if (options.jobs.length > 0) await runJobs(options);
  if (options.checks.length > 0) await runGrowthChecks(options);
  if (options.devDatabase) {
    announce('the development database');
    print(await benchDevDatabase());
  }
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
