import { API_PATH } from '../protocol';
import type { LoggedRequest, LogRequest, News, View, ViewRequest, WriteRequest, WriteResponse } from '../protocol';

interface Routes {
  view: [ViewRequest, View];
  requests: [LogRequest, LoggedRequest[]];
  write: [WriteRequest, WriteResponse];
}

/** Calls the server. A refusal is thrown with the server's message. */
export async function call<Name extends keyof Routes>(name: Name, body: Routes[Name][0]): Promise<Routes[Name][1]> {
  const response = await fetch(`${API_PATH}/${name}`, { method: 'POST', body: JSON.stringify(body) }).catch(() => {
    throw new Error('The server does not answer. Is it still running?');
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error.message);
  return answer;
}

/** Follows the server's news while the tab is visible. A hidden tab gives up its connection: a browser has only six. */
export function follow(onNews: (news: News) => void, onConnection: (isLive: boolean) => void): void {
  let source: EventSource | undefined;
  const connect = (): void => {
    source?.close();
    if (document.hidden) return;
    source = new EventSource(`${API_PATH}/news`);
    source.onmessage = ({ data }) => onNews(JSON.parse(data));
    source.onerror = () => onConnection(false);
    source.onopen = () => {
      onConnection(true);
      onNews({ documents: true, requests: true });
    };
  };
  document.addEventListener('visibilitychange', connect);
  connect();
}

/** Makes a task run one at a time. However often it is asked for meanwhile, it runs once more afterwards. */
export function coalesce(task: () => Promise<void>): () => void {
  let [isRunning, isWanted] = [false, false];
  const run = (): void => {
    isWanted = isRunning;
    if (isRunning) return;
    isRunning = true;
    void task().finally(() => {
      isRunning = false;
      if (isWanted) run();
    });
  };
  return run;
}
