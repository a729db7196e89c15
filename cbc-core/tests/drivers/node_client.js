// node_client.js DRIVER PORT: takes the commands that python_client.py describes.
const assert = require('assert');
const readline = require('readline');
const { Client } = require('pg');

const [driver, port] = process.argv.slice(2);
const client = new Client({ host: '127.0.0.1', port: Number(port), database: 'app', user: 'app' });
const statements = {
  price: 'select price from item where id = $1',
  name: 'select name from item where id = $1',
  update: 'update item set price = $1 where id = $2 returning price',
};

async function value(key, ...values) {
  const name = driver.endsWith('-prepared') ? key : undefined;
  const result = await client.query({ name, text: statements[key], values, rowMode: 'array' });
  return result.rows[0][0];
}

async function transaction(begin, work) {
  await client.query(begin);
  const result = await work();
  await client.query('COMMIT');
  return result;
}

const actions = {
  read: (item) => value('price', item),
  browse: (item) => transaction('BEGIN READ ONLY', async () => {
    assert.strictEqual(await value('name', item), `item ${item}`);
    return value('price', item);
  }),
  write: (item, price) => transaction('BEGIN', () => value('update', price, item)),
};

async function main() {
  await client.connect();
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [action, ...numbers] = line.split(' ');
    console.log(String(await actions[action](...numbers.map(Number))));
  }
  await client.end();
}

main();
