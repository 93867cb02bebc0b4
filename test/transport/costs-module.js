export const cityBlock = (x, y) => x.reduce((total, value, k) => total + Math.abs(value - y[k]), 0);
export const notANumber = () => NaN;
