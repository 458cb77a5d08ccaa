// A threshold oracle and an aggregator for `privlearn verify --command "node oracle.mjs"`.
// All arithmetic is in BigInt. docs/protocol.md describes the messages.
import { createHash, randomBytes } from "node:crypto";
import { createInterface } from "node:readline";

const [BELOW, ABOVE, TOO_CLOSE, SPENT] = [0, 1, 2, 3];
const ratio = (text) => text.split("/").map(BigInt);

// A function that draws uniformly below a bound: from the system, or for tests from a seed.
function uniform(seed) {
  let counter = 0;
  const block = () =>
    seed === undefined ? randomBytes(32) : createHash("sha256").update(`${seed}/${counter++}`).digest();
  return (bound) => {
    const bits = bound.toString(2).length;
    for (;;) {
      let value = 0n;
      for (let have = 0; have < bits; have += 256) {
        value = (value << 256n) | BigInt(`0x${block().toString("hex")}`);
      }
      value = BigInt.asUintN(bits, value);
      if (value < bound) return value;
    }
  };
}

// True with probability exp(-top / bottom), for top <= bottom.
function survives(below, top, bottom) {
  let steps = 1n;
  while (below(bottom * steps) < top) steps++;
  return steps % 2n === 1n;
}

// j >= 0 with probability proportional to exp(-j / scale), where scale = top / bottom.
function geometric(below, top, bottom) {
  let fine = below(top);
  while (!survives(below, fine, top)) fine = below(top);
  let coarse = 0n;
  while (survives(below, 1n, 1n)) coarse++;
  return (coarse * top + fine) / bottom;
}

function holds(kind, columns, query, row) {
  if (kind === "parities") return (query & row).toString(2).replaceAll("0", "").length % 2 === 1;
  const literals = row | (BigInt.asUintN(columns, ~row) << BigInt(columns));
  return (query & literals) === query;
}

function makeOracle({ columns, rows, kind, tolerance, budget, epsilon, seed }) {
  const entries = rows.map((entry) => entry.map(BigInt));
  const size = entries.reduce((sum, [, weight]) => sum + weight, 0n);
  const [[a, b], [spend, per], below] = [ratio(tolerance), ratio(epsilon), uniform(seed)];
  const draw = () => geometric(below, BigInt(budget) * per, spend);
  const noisy = new Map();
  return (query, [t, u]) => {
    if (!noisy.has(query)) {
      if (noisy.size === budget) return SPENT;
      const matching = entries.filter(([row]) => holds(kind, columns, query, row));
      noisy.set(query, matching.reduce((sum, [, weight]) => sum + weight, draw() - draw()));
    }
    // noisy / size - t / u against 2a / 3b, over one denominator.
    const [lead, margin] = [3n * b * (noisy.get(query) * u - t * size), 2n * a * u * size];
    return lead <= -margin ? BELOW : lead >= margin ? ABOVE : TOO_CLOSE;
  };
}

let oracle;
const operations = {
  hello: () => ({ protocol: 1, name: "example oracle", parts: ["oracle", "aggregate"], seeded: true }),
  open: (request) => {
    oracle = makeOracle(request);
    return {};
  },
  ask: ({ queries, threshold }) => ({
    replies: queries.map((query) => oracle(BigInt(query), ratio(threshold))),
  }),
  aggregate: ({ bits }) => ({
    answers: bits.map((row) => `${[...row, 0].indexOf(0)}/${row.length + 1}`),
  }),
};

for await (const line of createInterface({ input: process.stdin })) {
  const request = JSON.parse(line);
  let reply;
  try {
    reply = operations[request.op](request);
  } catch (error) {
    reply = { error: String(error) };
  }
  console.log(JSON.stringify({ id: request.id, ...reply }));
}
