/** Answers each of the runner's messages, and ends with the runner. A failure ends the process, and so the run. */
export function serveParent<Question>(answer: (question: Question) => Promise<unknown>): void {
  process.on('message', async (question) => process.send?.(await answer(question as Question)));
  process.on('disconnect', () => process.exit());
}
