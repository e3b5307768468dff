// Workers take turns through Atomics.wait, then compress and expand data on libuv's thread pool.
// Prints the number of turns, and the number of workers whose data came back whole.
const { randomBytes } = require("node:crypto");
const { once } = require("node:events");
const { promisify } = require("node:util");
const { Worker, isMainThread, parentPort, workerData } = require("node:worker_threads");
const zlib = require("node:zlib");

async function work({ turn, id, workers, turns }) {
    for (let mine = id; mine < workers * turns; mine += workers) {
        for (let now; (now = Atomics.load(turn, 0)) !== mine; ) {
            Atomics.wait(turn, 0, now);
        }
        Atomics.add(turn, 0, 1);
        Atomics.notify(turn, 0);
    }
    const data = randomBytes(1 << 22);
    const back = await promisify(zlib.gunzip)(await promisify(zlib.gzip)(data));
    parentPort.postMessage(back.equals(data));
}

async function main(workers, turns) {
    const turn = new Int32Array(new SharedArrayBuffer(4));
    const replies = await Promise.all(Array.from({ length: workers }, (_, id) =>
        once(new Worker(__filename, { workerData: { turn, id, workers, turns } }), "message")));
    console.log(`${turn[0]} ${replies.filter(([whole]) => whole).length}`);
}

if (isMainThread) {
    main(...process.argv.slice(2).map(Number));
} else {
    work(workerData);
}
