import { createServer } from 'node:http';
import type { ComponentContext } from 'plugbay/sdk';
import { listenOnLoopback } from './loopback.js';

const PRODUCTS = [
  {
    sku: '007',
    name: 'Sample widget',
    price: 12.5,
    stock: [
      { depot: 'North', count: 40 },
      { depot: 'South', count: 3 },
    ],
  },
  { sku: '008', name: 'Sample gadget', price: 99, stock: [] },
];

/** Stands in for a REST API: `GET /products/SKU`. */
export default class ProductApi {
  url = '';

  async activate(context: ComponentContext): Promise<void> {
    const server = createServer((request, response) => {
      const product = PRODUCTS.find(({ sku }) => request.url === `/products/${sku}`);
      response.writeHead(product ? 200 : 404, { 'content-type': 'application/json' });
      response.end(JSON.stringify(product ?? { error: 'There is no such product.' }));
    });
    this.url = `http://${await listenOnLoopback(server, context)}`;
  }
}
