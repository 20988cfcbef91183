/** A deep copy of plain data. React Native has no `structuredClone`, and this is faster. */
export const copyOf = <T>(data: T): T => data && JSON.parse(JSON.stringify(data));
