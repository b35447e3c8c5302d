export const NOT_MEASURED = '-';

export function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  return [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

export function figure(value: number | undefined, decimals = 0): string {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value?.toLocaleString('en-US', digits) ?? NOT_MEASURED;
}

export function verdict(reached: boolean): string {
  return reached ? 'reached' : 'missed';
}
