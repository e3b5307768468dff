// Reads small files through Node's thread pool, and prints the sum of the numbers whose file was right.
//
// usage: files.mjs read ITEMS, in a folder that it may write to

import { readFile, writeFile } from "node:fs/promises";

const FILES = 16;
const READERS = 2;

const [mode, count] = process.argv.slice(2);
if (mode !== "read") {
  throw new Error("usage: files.mjs read ITEMS");
}
const items = Number(count);
const name = (number) => `file-${number % FILES}`;

async function read(first) {
  let sum = 0;
  for (let number = first; number < items; number += READERS) {
    if ((await readFile(name(number), "utf8")) === name(number)) {
      sum += number;
    }
  }
  return sum;
}

for (let number = 0; number < FILES; number++) {
  await writeFile(name(number), name(number));
}
const sums = await Promise.all(Array.from({ length: READERS }, (_, first) => read(first)));
console.log(String(sums.reduce((total, sum) => total + sum)));
