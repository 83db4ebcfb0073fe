// The SQL job written by hand on Fastify and pg's pool, with no log, metrics or transaction.
import Fastify from 'fastify';
import pg from 'pg';

const [port, connectionString] = process.argv.slice(2);
const pool = new pg.Pool({ connectionString, max: 10 });
const app = Fastify();

app.post('/api/services/shops_find/invoke', async (request) => {
  const { rows } = await pool.query('select id, name, city, price from shops where name = $1', [
    request.body.inputs.query,
  ]);
  const [{ id, name, city, price }] = rows;
  return { outputs: { id: String(id), name, city, price, found: 'true' } };
});
app.get('/readyz', () => 'ready');
await app.listen({ host: '127.0.0.1', port: Number(port) });
