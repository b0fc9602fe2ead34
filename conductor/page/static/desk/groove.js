export function runGroove() {}
