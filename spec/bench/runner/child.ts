import { fork, type ChildProcess } from 'node:child_process';
import { join } from 'node:path';

const ANSWER_TIMEOUT_MS = 300_000;

/** Nothing is inherited, so no loader, proxy, emulator or credential setting reaches a measured process. */
const ENVIRONMENT = { METADATA_SERVER_DETECTION: 'none' };

export class OutOfMemoryError extends Error {}

/** A process that answers one question at a time. */
export class Child {
  readonly #process: ChildProcess;
  readonly #ended: Promise<Error>;
  #stderr = '';

  constructor(
    private readonly label: string,
    script: string,
    execArgv: string[] = [],
  ) {
    this.#process = fork(join(__dirname, '..', script), {
      execArgv,
      env: ENVIRONMENT,
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    });
    this.#process.stderr?.on('data', (chunk) => (this.#stderr += chunk));
    this.#ended = new Promise((resolve) => {
      this.#process.on('error', resolve);
      this.#process.on('close', (code, signal) => {
        const Failure = this.#stderr.includes('JavaScript heap out of memory') ? OutOfMemoryError : Error;
        resolve(new Failure(`${label} ended with ${signal ?? `code ${code}`}.\n${this.#stderr}`));
      });
    });
  }

  ask<Answer>(question: object = {}): Promise<Answer> {
    let timer: NodeJS.Timeout;
    return new Promise<Answer>((resolve, reject) => {
      timer = setTimeout(() => reject(new Error(`${this.label} gave no answer in time.`)), ANSWER_TIMEOUT_MS);
      void this.#ended.then(reject);
      this.#process.once('message', (answer) => resolve(answer as Answer));
      this.#process.send(question);
    }).finally(() => clearTimeout(timer));
  }

  async stop(): Promise<void> {
    this.#process.kill();
    await this.#ended;
  }

  /** Stops the process once `work` is over, however it ends. */
  during<T>(work: (child: this) => Promise<T>): Promise<T> {
    return work(this).finally(() => this.stop());
  }
}
