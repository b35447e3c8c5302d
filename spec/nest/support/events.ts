/** Opens a stream of server-sent events. `next` gives each event's data, and undefined at the end. */
export async function openEvents(url: string) {
  const response = await fetch(url);
  const reader = response.body!.pipeThrough(new TextDecoderStream()).getReader();
  let buffered = '';
  return {
    async next(): Promise<string | undefined> {
      for (;;) {
        const event = /^data: (.*)\n\n/m.exec(buffered);
        if (event) {
          buffered = buffered.slice(event.index + event[0].length);
          return event[1];
        }
        const { value, done } = await reader.read();
        if (done) return undefined;
        buffered += value;
      }
    },
    leave: () => reader.cancel(),
  };
}
