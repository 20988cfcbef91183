export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
export const sum = (list) => list.reduce((total, each) => total + each, 0);
export const most = (list) => list.reduce((top, each) => Math.max(top, each), 0);
