import type { FirestoreOptions } from '../client/options';
import { endpointOrigin } from '../rest/origin';
import { defineCommand, UsageError } from '../tools/command/command';
import { interruptible } from '../tools/command/conduct';
import { report } from '../tools/command/terminal';
import { CONNECTION_FLAGS, CONNECTION_USAGE, connectionOptions } from './connect';
import { runChecks } from './doctor-checks';
import { formatReport, reportOf } from './doctor-report';

/** `kindling doctor`: tries each thing that an application needs of a database, and says how to mend what fails. */
export const doctor = defineCommand({
  usage: `Usage: kindling doctor [OPTIONS]

Checks the credentials, a write, a query, a transaction, and a listener over WebChannel and over gRPC.
It writes one document, in a collection of its own, and deletes it. Its output holds no secret.

  --json              Print the report as JSON
  --endpoint URL      A regional or private endpoint to check, in place of Google's default
${CONNECTION_USAGE}`,
  flags: { ...CONNECTION_FLAGS, json: { type: 'boolean' }, endpoint: { type: 'string' } },

  async run(flags) {
    const options = { ...connectionOptions(flags), ...endpointOption(flags.endpoint) };
    const findings = await interruptible((signal) => runChecks(options, signal));
    const result = reportOf(findings, flags.credentials);
    report(flags.json, result, formatReport(result));
    return result.ok ? 0 : 1;
  },
});

function endpointOption(endpoint: string | undefined): FirestoreOptions {
  try {
    return endpoint === undefined ? {} : { endpoint: endpointOrigin(endpoint) };
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}
